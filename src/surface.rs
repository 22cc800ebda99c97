//! Sharp edges and smooth surfaces, from the facets of a mesh alone.

pub use meshloom_algorithms::surface::{SHARP_ANGLE, Surface};
