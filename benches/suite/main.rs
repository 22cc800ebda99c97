//! meshloom's side of the benchmarks: `cargo bench --bench suite -- NAME MESH_FOLDER`.
//!
//! Each prints `name value` lines, with times in seconds. `benches/compare.py` makes the meshes,
//! runs these beside the peers and prints the ratios.

mod adaptation;
mod assembly;
#[cfg(feature = "metis")]
mod balance;
mod files;
mod operations;
mod pipeline;
mod refinement;
mod reordering;
mod supermesh;
mod tags;
mod timing;

use std::path::Path;
use std::process::ExitCode;

use meshloom::{Full, Reduced};

type Benchmark = fn(&Path) -> meshloom::Result<()>;

const BENCHMARKS: &[(&str, Benchmark)] = &[
    ("adapt-400k", adaptation::small),
    ("adapt-400k-divided", adaptation::divided),
    ("adapt-4m", adaptation::large),
    ("adapt-hundredth", adaptation::hundredth),
    ("adapt-ranks", adaptation::ranks),
    ("adapt-threads", adaptation::threads),
    ("assembly", assembly::assembly),
    ("files", files::run),
    #[cfg(feature = "metis")]
    ("balance", balance::targets),
    #[cfg(feature = "metis")]
    ("balance-experiments", balance::experiments),
    ("one-part", operations::one_part),
    ("full-footprint", operations::footprint::<Full<operations::Tets>>),
    ("reduced-footprint", operations::footprint::<Reduced<operations::Tets>>),
    ("two-parts", operations::two_parts),
    ("small-migration", operations::small_migration),
    ("refine", refinement::uniform),
    ("refine-graded", refinement::graded),
    ("reorder", reordering::reorder),
    ("kernels", reordering::kernels),
    ("supermesh", supermesh::threads),
    ("supermesh-ranks", supermesh::ranks),
    ("locate", supermesh::locate),
    ("surfaces", supermesh::surfaces),
    ("transfer", supermesh::transfer),
    ("tags", tags::run),
    ("deal", pipeline::deal),
    ("threads", pipeline::threads),
    ("3m", pipeline::three_million),
    ("30m", pipeline::thirty_million),
];

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let chosen = arguments.first().and_then(|name| BENCHMARKS.iter().find(|(n, _)| n == name));
    let (Some((_, benchmark)), Some(folder)) = (chosen, arguments.get(1)) else {
        let names: Vec<_> = BENCHMARKS.iter().map(|(name, _)| name).collect();
        eprintln!("usage: cargo bench --bench suite -- NAME MESH_FOLDER, with a name of {names:?}");
        return ExitCode::from(if arguments.is_empty() { 0 } else { 2 });
    };
    benchmark(Path::new(folder)).map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
