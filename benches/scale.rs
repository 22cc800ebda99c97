//! What each part costs as their number grows: `cargo bench --bench scale`.
//!
//! These are counts on `Mock` ranks, not times. It is a program of its own because it counts every
//! allocation, which would slow the timed benchmarks.

use meshloom::comm::{MockRank, Traffic};
use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;
use meshloom::{Placement, Result, vector};
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

type Tets = Full<Simplex<U3>>;
type Parts<'a> = Distributed<Tets, &'a MockRank>;

/// Each part is this many cubes a side, of six tetrahedra each.
const CUBES: usize = 3;
/// Each rank holds a block of parts, since a thread for each of 32,768 ranks would be too many.
const BLOCK: [usize; 3] = [4, 4, 2];
const PARTS_PER_RANK: usize = BLOCK[0] * BLOCK[1] * BLOCK[2];
const PARMA_ITERATIONS: usize = 4;

/// Where a part lies in a cube of `side` parts a side.
fn place(part: usize, side: usize) -> [usize; 3] {
    let digits = |n: usize, [x, y, _]: [usize; 3]| [n % x, n / x % y, n / x / y];
    let rank = digits(part / PARTS_PER_RANK, BLOCK.map(|parts| side / parts));
    let within = digits(part % PARTS_PER_RANK, BLOCK);
    [0, 1, 2].map(|axis| rank[axis] * BLOCK[axis] + within[axis])
}

/// A unit cube for each part, moved by `shift`.
fn grid(comm: &MockRank, side: usize, shift: f64) -> Result<Parts<'_>> {
    let block: Mesh<Tets> = BoxMesh::new(&[CUBES; 3]).build()?;
    let piece = |part| {
        let corner = place(part, side).map(|at| at as f64);
        let points = block.vertices().map(|vertex| vector::add(block.position(vertex), corner));
        let steps: Vec<_> = points.map(|p| p.map(|x| (x * CUBES as f64).round())).collect();
        let row = (side * CUBES + 1) as f64;
        let ids = steps.iter().map(|[i, j, k]| (i + row * (j + row * k)) as u64).collect();
        let mut builder =
            Builder::new(steps.iter().map(|p| p.map(|i| i / CUBES as f64 + shift)).collect());
        let corners = block.cells().flat_map(|cell| block.cell_vertices(cell).map(Vertex::index));
        builder.vertex_ids(ids).elements(Shape::Tetrahedron, corners, None);
        builder
    };
    let parts = Placement::blocks(side.pow(3), comm.size()).parts_on(comm.rank());
    Distributed::from_pieces(comm, parts.into_iter().map(piece).collect())
}

/// The lower parts of each rank give a third of their cells to the upper ones of the rank below.
fn unbalancing(mesh: &Parts, side: usize) -> Plan {
    let (mut plan, layer) = (Plan::new(), BLOCK[0] * BLOCK[1]);
    for part in mesh.parts().iter().filter(|part| part.id() % PARTS_PER_RANK < layer) {
        let Some(below) = (part.id() + layer).checked_sub(side * side * BLOCK[2]) else { continue };
        for cell in part.cells().filter(|&cell| part.center(cell)[2].fract() < 1.0 / 3.0) {
            plan.send(part.id(), cell, below);
        }
    }
    plan
}

/// Prints what `work` costs per part.
fn count(comm: &MockRank, name: &str, work: impl FnOnce() -> Result<()>) -> Result<()> {
    let ranks = Placement::blocks(comm.size(), comm.size());
    let net = meshloom::comm::Network::new(comm, &ranks);
    net.any(false)?;
    if comm.rank() == 0 {
        HEAP.reset_peak_usage();
    }
    net.any(false)?;
    comm.take_traffic();
    work()?;
    let Traffic { messages, bytes, collectives, .. } = comm.take_traffic();
    let mut sums = [messages, bytes];
    net.sum_counts(&mut sums)?;
    let most = net.reduce([messages, bytes], |a, b| [a[0].max(b[0]), a[1].max(b[1])])?;
    if comm.rank() == 0 {
        let (parts, each) = (comm.size() * PARTS_PER_RANK, PARTS_PER_RANK as f64);
        let [messages, bytes, heap] =
            [sums[0], sums[1], HEAP.peak_usage() as u64].map(|n| n as f64 / parts as f64);
        let [most_messages, most_bytes] = most.map(|n| n as f64 / each);
        println!(
            "| {name} | {parts} | {messages:.1} ({most_messages:.1}) | {bytes:.0} ({most_bytes:.0}) | {collectives} | {:.0} |",
            heap / 1024.0
        );
    }
    Ok(())
}

fn run(comm: &MockRank, side: usize) -> Result<()> {
    let mut mesh = grid(comm, side, 0.0)?;
    let plan = unbalancing(&mesh, side);
    count(comm, "Migration", || mesh.migrate(&plan))?;
    count(comm, "Ghosts, 1 layer", || mesh.add_ghosts(Ghosts::layers(1)))?;
    mesh.remove_ghosts()?;
    let priorities = "vertex>cell".parse::<Priorities>()?.max_iterations(PARMA_ITERATIONS);
    count(comm, "ParMA", || mesh.balance(priorities.clone()).map(drop))?;
    drop(mesh);
    let mut mesh = grid(comm, side, 0.0)?;
    mesh.migrate(&plan)?;
    count(comm, "Improving", || mesh.improve(priorities).map(drop))?;
    let other = grid(comm, side, 0.4)?;
    count(comm, "Supermesh", || Supermesh::find(&mesh, &other)?.totals().map(drop))
}

fn main() -> Result<()> {
    println!(
        "| Operation | Parts | Messages per part (most) | Bytes per part (most) | Collective calls | Peak KiB per part |"
    );
    println!("| --- | --- | --- | --- | --- | --- |");
    let most = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(usize::MAX);
    for side in [4usize, 8, 16, 32].into_iter().filter(|side| side.pow(3) <= most) {
        Mock::new(side.pow(3) / PARTS_PER_RANK).run(|comm| run(&comm, side))?;
    }
    Ok(())
}
