//! The sections that we know: their names in text, and their codes in binary files.

use meshloom_core::Shape::{self, *};

/// What a section holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Section {
    Dimension,
    Vertices,
    /// Of this shape, with this many nodes each.
    Elements(Shape, usize),
    /// The positions of some elements of this shape, which make a group with the section's name.
    Marks(Shape),
    /// Values on the elements of this shape.
    Values(Shape),
    Polytopes,
    /// It is known so that a notice can name it.
    Unused,
    End,
}

use Section::*;

#[derive(Clone, Copy, Debug)]
pub(super) struct Keyword {
    pub name: &'static str,
    pub code: i32,
    pub section: Section,
}

/// The name that is written comes before other spellings.
#[rustfmt::skip]
const KEYWORDS: &[(&str, i32, Section)] = &[
    ("Dimension", 3, Dimension), ("Vertices", 4, Vertices), ("End", 54, End),
    ("Edges", 5, Elements(Line, 2)), ("EdgesP2", 25, Elements(Line, 3)),
    ("EdgesP3", 92, Elements(Line, 4)), ("EdgesP4", 93, Elements(Line, 5)),
    ("Triangles", 6, Elements(Triangle, 3)), ("TrianglesP2", 24, Elements(Triangle, 6)),
    ("TrianglesP3", 90, Elements(Triangle, 10)), ("TrianglesP4", 91, Elements(Triangle, 15)),
    ("Quadrilaterals", 7, Elements(Quadrilateral, 4)),
    ("QuadrilateralsQ2", 27, Elements(Quadrilateral, 9)),
    ("QuadrilateralsQ3", 88, Elements(Quadrilateral, 16)),
    ("QuadrilateralsQ4", 89, Elements(Quadrilateral, 25)),
    ("Tetrahedra", 8, Elements(Tetrahedron, 4)), ("TetrahedraP2", 30, Elements(Tetrahedron, 10)),
    ("TetrahedraP3", 96, Elements(Tetrahedron, 20)), ("TetrahedraP4", 97, Elements(Tetrahedron, 35)),
    ("Prisms", 9, Elements(Prism, 6)), ("PrismsP2", 86, Elements(Prism, 18)),
    ("PrismsP3", 102, Elements(Prism, 40)), ("PrismsP4", 103, Elements(Prism, 75)),
    ("Hexahedra", 10, Elements(Hexahedron, 8)), ("HexahedraQ2", 33, Elements(Hexahedron, 27)),
    ("HexahedraQ3", 98, Elements(Hexahedron, 64)), ("HexahedraQ4", 99, Elements(Hexahedron, 125)),
    ("Pyramids", 49, Elements(Pyramid, 5)), ("PyramidsP2", 87, Elements(Pyramid, 14)),
    ("PyramidsP3", 100, Elements(Pyramid, 30)), ("PyramidsP4", 101, Elements(Pyramid, 55)),
    ("Quadrangles", 7, Elements(Quadrilateral, 4)), ("Tetraedra", 8, Elements(Tetrahedron, 4)),
    ("Pentahedra", 9, Elements(Prism, 6)), ("Hexaedra", 10, Elements(Hexahedron, 8)),
    ("Normals", 60, Unused), ("NormalAtVertices", 20, Unused),
    ("Tangents", 59, Unused), ("TangentAtVertices", 61, Unused), ("PeriodicVertices", 82, Unused),
    ("Polyhedra", 46, Polytopes), ("Polygons", 47, Polytopes),
    ("Corners", 13, Marks(Point)), ("RequiredVertices", 15, Marks(Point)),
    ("Ridges", 14, Marks(Line)), ("RequiredEdges", 16, Marks(Line)),
    ("RequiredTriangles", 17, Marks(Triangle)), ("RequiredQuadrilaterals", 18, Marks(Quadrilateral)),
    // This one is Mmg's own.
    ("RequiredTetrahedra", 12, Marks(Tetrahedron)),
    ("SolAtVertices", 62, Values(Point)), ("SolAtEdges", 63, Values(Line)),
    ("SolAtTriangles", 64, Values(Triangle)), ("SolAtQuadrilaterals", 65, Values(Quadrilateral)),
    ("SolAtTetrahedra", 66, Values(Tetrahedron)), ("SolAtPrisms", 67, Values(Prism)),
    ("SolAtHexahedra", 68, Values(Hexahedron)), ("SolAtPyramids", 26, Values(Pyramid)),
];

pub(super) fn all() -> impl Iterator<Item = Keyword> {
    KEYWORDS.iter().map(|&(name, code, section)| Keyword { name, code, section })
}

/// The components of each type of solution, from type 1: a scalar, a vector, a symmetric matrix
/// and a full one.
pub(super) fn widths(dimension: usize) -> [usize; 4] {
    [1, dimension, dimension * (dimension + 1) / 2, dimension * dimension]
}
