//! Some cells, sides or edges of a mesh as a mesh of their own.
//!
//! The mesh that they come from is the *parent*. Vertices keep their global ids, so every entity of
//! the submesh can find its original, wherever the two are moved later.

mod assemble;
mod extract;
mod map;
mod pair;
mod piece;
mod select;
mod trace;

pub use extract::Extract;
pub use map::SubmeshMap;
