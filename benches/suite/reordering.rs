//! What reordering costs, and what it gives the five kernels of a finite element solver.

use std::hint::black_box;
use std::path::Path;

use meshloom::Result;
use meshloom::prelude::*;
use meshloom::reorder::Order;
use meshloom::vector::{Vector, cross, dot, scale, sub};

use crate::operations::{Parts, arrays, prefix};
use crate::timing::{RUNS, median, report, timed};

type Tets = Mesh<Full<Simplex<U3>>>;

const KERNELS: [&str; 5] = ["gather", "integrals", "scatter", "fill", "product"];
/// Cells are taken a block at a time, so that their local arrays stay in the cache.
const BLOCK: usize = 256;
/// An iterative solve multiplies by the matrix many times for each assembly. It is the product
/// that the order of the vertices speeds up, so with only one that order seems to gain nothing.
const PRODUCTS: usize = 100;

/// Reordering with the permutation applied, as DMPlex is timed.
pub fn reorder(folder: &Path) -> Result<()> {
    let arrays = arrays(folder, "cube_1m")?;
    time_reorder::<Full<Simplex<U3>>>(&arrays)?;
    time_reorder::<Reduced<Simplex<U3>>>(&arrays)
}

fn time_reorder<T: Topology>(arrays: &Builder) -> Result<()> {
    let mesh = Parts::<T>::new(&Serial, arrays.build()?)?;
    let measure = || {
        let mut mesh = mesh.clone();
        Ok(timed(|| mesh.reorder())?.1)
    };
    median(measure).map(|seconds| report(format!("{}_reorder", prefix::<T>()), seconds))
}

/// One assembly and the products of a solve in each order. The orders take turns, so they share the noise.
pub fn kernels(folder: &Path) -> Result<()> {
    let file: Tets = arrays(folder, "cube_1m")?.build()?;
    let mut solvers = Vec::new();
    for (name, order) in [
        ("file", None),
        ("vertices", Some(Order::AdjacencyOfVertices)),
        ("both", Some(Order::Adjacency)),
        ("rcm", Some(Order::ReverseCuthillMcKee)),
        ("hilbert", Some(Order::Hilbert)),
    ] {
        let mut mesh = file.clone();
        order.map(|order| mesh.reorder_by(order)).transpose()?;
        let envelope = mesh.envelope()?;
        report(format!("{name}_bandwidth"), envelope.bandwidth);
        report(format!("{name}_profile"), envelope.profile);
        solvers.push((name, Solver::new(&mesh)?, Vec::new()));
    }
    for _ in 0..RUNS {
        solvers.iter_mut().try_for_each(|(_, solver, runs)| solver.step().map(|s| runs.push(s)))?;
    }
    for (name, _, runs) in solvers {
        let of = |pick: &dyn Fn(&[f64; 5]) -> f64| {
            let mut seconds = runs.iter().map(pick);
            median(|| Ok(seconds.next().unwrap_or(f64::NAN)))
        };
        for (place, kernel) in KERNELS.iter().enumerate() {
            report(format!("{name}_{kernel}"), of(&|run| run[place])?);
        }
        report(format!("{name}_total"), of(&|run| run.iter().sum())?);
    }
    Ok(())
}

/// The Laplacian of linear elements, in compressed rows.
struct Solver {
    cells: Vec<[u32; 4]>,
    points: Vec<Vector>,
    starts: Vec<usize>,
    columns: Vec<u32>,
    entries: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct Local {
    points: [Vector; 4],
    solution: [f64; 4],
    residual: [f64; 4],
    matrix: [[f64; 4]; 4],
}

impl Solver {
    fn new(mesh: &Tets) -> Result<Self> {
        let (mut starts, mut columns) = (vec![0], Vec::new());
        for vertex in mesh.vertices() {
            let around = mesh.vertex_cells(vertex).flat_map(|cell| mesh.cell_vertices(cell));
            let mut row: Vec<_> = around.map(|other| other.index() as u32).collect();
            row.sort_unstable();
            row.dedup();
            columns.extend(row);
            starts.push(columns.len());
        }
        let points: Vec<_> = mesh.vertices().map(|vertex| mesh.position(vertex)).collect();
        Ok(Self {
            cells: mesh.connectivity()?.iter().map(|&cell| cell.into()).collect(),
            solution: points.iter().map(|&point| dot(point, point)).collect(),
            residual: vec![0.0; points.len()],
            entries: vec![0.0; columns.len()],
            points,
            starts,
            columns,
        })
    }

    /// The seconds that each kernel takes.
    fn step(&mut self) -> Result<[f64; 5]> {
        let (mut seconds, mut block) = ([0.0; 5], [Local::default(); BLOCK]);
        let mut time = |kernel: usize, work: &mut dyn FnMut()| {
            timed(|| Ok(()).map(|()| work())).map(|((), taken)| seconds[kernel] += taken)
        };
        self.entries.fill(0.0);
        self.residual.fill(0.0);
        for first in (0..self.cells.len()).step_by(BLOCK) {
            let block = &mut block[..BLOCK.min(self.cells.len() - first)];
            time(0, &mut || self.gather(first, block))?;
            time(1, &mut || block.iter_mut().for_each(Local::integrate))?;
            time(2, &mut || self.scatter(first, block))?;
            time(3, &mut || self.fill(first, block))?;
        }
        let mut product = vec![1.0; self.points.len()];
        time(4, &mut || (0..PRODUCTS).for_each(|_| self.multiply(black_box(&mut product))))?;
        let same = product.iter().zip(&self.residual).all(|(a, b)| (a - b).abs() < 1e-12);
        assert!(same, "the assembled matrix does not give the assembled residual");
        Ok(seconds)
    }

    fn gather(&self, first: usize, block: &mut [Local]) {
        for (local, cell) in block.iter_mut().zip(&self.cells[first..]) {
            local.points = cell.map(|vertex| self.points[vertex as usize]);
            local.solution = cell.map(|vertex| self.solution[vertex as usize]);
        }
    }

    fn scatter(&mut self, first: usize, block: &[Local]) {
        for (local, cell) in block.iter().zip(&self.cells[first..]) {
            (0..4).for_each(|i| self.residual[cell[i] as usize] += local.residual[i]);
        }
    }

    fn fill(&mut self, first: usize, block: &[Local]) {
        for (local, cell) in block.iter().zip(&self.cells[first..]) {
            for (&vertex, values) in cell.iter().zip(&local.matrix) {
                let row = self.starts[vertex as usize]..self.starts[vertex as usize + 1];
                let (columns, entries) = (&self.columns[row.clone()], &mut self.entries[row]);
                for (other, value) in cell.iter().zip(values) {
                    entries[columns.partition_point(|column| column < other)] += value;
                }
            }
        }
    }

    fn multiply(&self, product: &mut [f64]) {
        for (sum, row) in product.iter_mut().zip(self.starts.windows(2)) {
            let terms = self.entries[row[0]..row[1]].iter().zip(&self.columns[row[0]..row[1]]);
            *sum = terms.map(|(entry, &column)| entry * self.solution[column as usize]).sum();
        }
    }
}

impl Local {
    fn integrate(&mut self) {
        let [a, b, c] = [1, 2, 3].map(|i| sub(self.points[i], self.points[0]));
        let normals = [cross(sub(c, a), sub(b, a)), cross(b, c), cross(c, a), cross(a, b)];
        let factor = 1.0 / (6.0 * dot(a, normals[1]).abs());
        self.matrix = normals.map(|row| normals.map(|column| dot(scale(row, factor), column)));
        self.residual = self.matrix.map(|row| (0..4).map(|i| row[i] * self.solution[i]).sum());
    }
}
