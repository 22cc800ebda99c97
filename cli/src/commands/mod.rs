//! The arguments and stages of each command.

mod distribute;
mod draw;
mod estimate;
mod ghosts;
mod grid;
mod inspect;
mod intersect;
mod refine;
mod transfer;

use std::path::Path;

use meshloom::{Field, Result, Topology};

use crate::job::Parts;
pub use distribute::Distribute;
pub use draw::Draw;
pub use estimate::Estimate;
pub use grid::Grid;
pub use inspect::{Check, Convert, Info};
pub use intersect::Intersect;
pub use refine::Refine;
pub use transfer::Transfer;

/// The field that an option names, in the mesh that came from `path`.
fn field<T: Topology>(mesh: &Parts<T>, path: &Path, name: &str) -> Result<Field<f64>> {
    mesh.field(name).map_err(|error| error.at(path.display()))
}

/// Makes room for a result, whatever had its name before.
fn vacate<T: Topology>(mesh: &mut Parts<T>, name: &str) -> Result<()> {
    let taken = mesh.template().attached().named(name, false).map(|(column, _)| column);
    taken.map_or(Ok(()), |column| mesh.remove_column(column))
}
