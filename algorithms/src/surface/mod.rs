//! Sharp edges and smooth surfaces, from the facets of a mesh alone.
