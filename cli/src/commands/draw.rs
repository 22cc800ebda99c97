//! `meshloom draw`.

use std::path::PathBuf;

use clap::Args;
use meshloom::{Result, Topology, io::Drawing};

use super::ghosts::Ghosting;
use crate::args::{Shared, number};
use crate::fields::make_real;
use crate::job::Job;
use crate::report::{Report, Stage};
use crate::task::{Outline, Task};

/// Draw a mesh, or the surface of a solid, as an SVG picture
#[derive(Args)]
#[command(after_help = "\
Parts that have ghosts are drawn apart, with their ghosts pale.

Examples:
  meshloom draw bracket.msh --parts 8 --ghost-layers 1 -o out/parts.svg
  meshloom draw solution.vtu --color heat --view 1,1,1 -o out/heat.svg
  meshloom draw bracket.msh --cut y=0.5 --color quality -o out/inside.svg")]
pub struct Draw {
    /// The mesh to draw
    mesh: PathBuf,
    /// Color by part, by the quality of cells, or by a field; a vector shows its length
    #[arg(long, value_name = "part|quality|FIELD", default_value = "part")]
    color: String,
    /// Show the inside: leave out the cells between the eye and a plane, such as y=0.5
    #[arg(long, value_name = "AXIS=VALUE", value_parser = plane)]
    cut: Option<[[f64; 3]; 2]>,
    /// The direction from the mesh to the eye [default: square on if it is flat, else oblique]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = direction)]
    view: Option<[f64; 3]>,
    /// Move parts outwards by this share of their distance from the center [default: as ghosts need]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    #[arg(value_parser = number("a number from 0 to 100", |share| (0.0..=100.0).contains(&share)))]
    explode: Option<f64>,
    /// Where to write the picture
    #[arg(short, long, value_name = "PICTURE.svg")]
    output: PathBuf,
    #[command(flatten)]
    ghosts: Ghosting,
    #[command(flatten)]
    shared: Shared,
}

fn direction(text: &str) -> Result<[f64; 3], String> {
    let numbers: Result<Vec<_>, _> = text.split(',').map(number("a number", |_| true)).collect();
    let direction = numbers?.try_into().ok().filter(|&direction| direction != [0.0; 3]);
    direction.ok_or_else(|| "expected three numbers, not all 0".into())
}

/// A point and a normal.
fn plane(text: &str) -> Result<[[f64; 3]; 2], String> {
    let (name, level) = text.split_once('=').unwrap_or_default();
    let axis = ["x", "y", "z"].iter().position(|axis| name.trim().eq_ignore_ascii_case(axis));
    let axis = axis.ok_or("expected x, y or z, then = and a number")?;
    let along = |length| std::array::from_fn(|other| if other == axis { length } else { 0.0 });
    Ok([number("a number after =", |_| true)(level)?, 1.0].map(along))
}

impl Task for Draw {
    fn outline(&self) -> Outline<'_> {
        let (output, stages) = (Some(&*self.output), self.ghosts.stages());
        Outline { shared: self.shared, inputs: vec![&self.mesh], output, stages }
    }

    fn prepare(&self) -> Result<()> {
        Drawing::check_output(&self.output)
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mut mesh = job.load::<T>()?;
        let mut drawing = Drawing::default();
        if self.color == "quality" && !mesh.field_names().any(|name| name == "quality") {
            drawing = drawing.quality();
        } else if self.color != "part" {
            drawing = drawing.field(make_real(&mut mesh, &self.mesh, &self.color)?);
        }
        drawing = self.cut.into_iter().fold(drawing, |all, [point, normal]| all.cut(point, normal));
        drawing = self.view.into_iter().fold(drawing, Drawing::view);
        drawing = self.explode.into_iter().fold(drawing, Drawing::explode);
        self.ghosts.clear(&mut mesh)?;
        self.ghosts.add(job, &mut mesh)?;
        job.stage(Stage::Write, || drawing.write(&mesh, &self.output))?;
        job.note(self.output.display().to_string());
        Report::of(&mesh)
    }
}
