//! Building a mesh in bulk.

mod box_mesh;
mod builder;
mod derive;
mod survey;

pub use box_mesh::BoxMesh;
pub use builder::Builder;
pub use survey::Survey;
