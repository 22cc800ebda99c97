//! `meshloom box`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use meshloom::{BoxMesh, Distributed, Mesh, Result, Topology, io::MeshFile};

use crate::args::{Shared, count, number, spelling};
use crate::job::Job;
use crate::report::{Report, Stage};
use crate::task::{Cells, Outline, Task};

/// Make a structured mesh of a line, rectangle or box
#[derive(Args)]
#[command(after_help = "\
The groups are domain, boundary, xmin, xmax and so on.

Examples:
  meshloom box --cells 8,8,8 -o out/box.msh
  meshloom box --cells 40,20 --shape cube --high 2,1 --periodic x -o out/channel.loom")]
pub struct Grid {
    /// Intervals along each of one to three axes
    #[arg(long, value_name = "X,Y,Z", required = true, value_delimiter = ',', value_parser = count(u32::MAX.into()))]
    cells: Vec<usize>,
    /// Triangles and tetrahedra, or quadrilaterals and hexahedra
    #[arg(long, value_enum, default_value_t)]
    shape: CellShape,
    /// Match the opposite sides along these axes
    #[arg(long, value_name = "AXES", value_enum, value_delimiter = ',')]
    periodic: Vec<Axis>,
    /// The lowest corner [default: 0,0,0]
    #[arg(long, value_name = "X,Y,Z", value_delimiter = ',', allow_hyphen_values = true, value_parser = number("a number", |_| true))]
    low: Vec<f64>,
    /// The highest corner [default: 1,1,1]
    #[arg(long, value_name = "X,Y,Z", value_delimiter = ',', allow_hyphen_values = true, value_parser = number("a number", |_| true))]
    high: Vec<f64>,
    /// Where to write it; the extension picks the format
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum CellShape {
    #[default]
    Simplex,
    Cube,
}

#[derive(Clone, Copy, ValueEnum)]
enum Axis {
    X,
    Y,
    Z,
}

impl Grid {
    /// Whether the lists fit each other.
    pub fn check(&self) -> Result<(), String> {
        let dimension = self.cells.len();
        if dimension > 3 {
            return Err(format!("--cells takes one to three counts, not {dimension}"));
        }
        if let Some(&axis) = self.periodic.iter().find(|&&axis| axis as usize >= dimension) {
            return Err(format!("a box of dimension {dimension} has no axis {}", spelling(axis)));
        }
        match [&self.low, &self.high].iter().all(|corner| [0, dimension].contains(&corner.len())) {
            true => Ok(()),
            false => Err("--low and --high take as many numbers as --cells".into()),
        }
    }

    fn recipe(&self) -> BoxMesh {
        let corner =
            |given: &[f64], default| [0, 1, 2].map(|axis| *given.get(axis).unwrap_or(&default));
        let axes: Vec<_> = self.periodic.iter().map(|&axis| axis as usize).collect();
        let recipe = BoxMesh::new(&self.cells).periodic(&axes);
        let recipe = recipe.bounds(corner(&self.low, 0.0), corner(&self.high, 1.0));
        if self.shape == CellShape::Simplex { recipe.simplices() } else { recipe }
    }
}

impl Task for Grid {
    fn outline(&self) -> Outline<'_> {
        Outline { shared: self.shared, inputs: Vec::new(), output: Some(&self.output), stages: 1 }
    }

    fn cells(&self, _: &[(&Path, MeshFile)]) -> Result<Cells> {
        Ok(Cells { dimension: self.cells.len(), simplices: self.shape == CellShape::Simplex })
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let comm = job.comm;
        let build = || if comm.rank() == 0 { self.recipe().build::<T>() } else { Ok(Mesh::new()) };
        let built = job.stage(Stage::Build, build);
        let mut mesh = Distributed::new(comm, job.agree(built)?)?;
        job.divide(&mut mesh)?;
        job.save(&mesh, Some(&self.output))?;
        Report::of(&mesh)
    }
}
