//! Changing a mesh. Entities are appended, and removal leaves gaps until renumbering, so a change
//! costs in proportion to its size and an append can be undone by cutting it off.

mod append;
mod bulk;
mod discard;
mod edit;
mod manifest;
mod note;
mod parcel;
mod renumber;
mod retain;

pub use append::Mark;
pub use bulk::Bulk;
pub use manifest::Manifest;
pub use note::NoteFilter;
pub use renumber::Renumbering;
