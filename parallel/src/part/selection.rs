//! The selections that a part cannot make alone.

use alloc::vec::Vec;

use meshloom_core::{Entity, Region, Result, Vertex, error};
use meshloom_topology::Topology;

use super::Part;

// These hide the methods of `Mesh`, whose answers would be silently incomplete on a part.
#[doc(hidden)]
impl<T: Topology> Part<T> {
    #[deprecated = "a part cannot know this alone: call it on the `Distributed` mesh"]
    pub fn in_closure<'a>(&self, _: impl Into<Region<'a>>, _: usize) -> Result<Vec<Entity>> {
        Err(not_alone())
    }

    #[deprecated = "a part cannot know this alone: call it on the `Distributed` mesh"]
    pub fn group_vertices(&self, _: &str) -> Result<Vec<Vertex>> {
        Err(not_alone())
    }
}

fn not_alone() -> meshloom_core::Error {
    error!(Argument, "a part may touch a closure that it has no side of: ask the distributed mesh")
}
