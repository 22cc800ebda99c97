//! Types of elements, the order of their nodes, and the numbers of their sides.

use meshloom_core::{Result, Shape, Shape::*, error};

/// Each type that has VTK's nodes: its shape, their count, VTK's number, and the name that we write.
#[rustfmt::skip]
const TYPES: [(Shape, usize, u8, &str); 18] = [
    (Point, 1, 1, "SPHERE"), (Line, 2, 3, "BAR2"), (Line, 3, 21, "BAR3"),
    (Triangle, 3, 5, "TRI3"), (Triangle, 6, 22, "TRI6"),
    (Quadrilateral, 4, 9, "QUAD4"), (Quadrilateral, 8, 23, "QUAD8"), (Quadrilateral, 9, 28, "QUAD9"),
    (Tetrahedron, 4, 10, "TETRA"), (Tetrahedron, 10, 24, "TETRA10"),
    (Hexahedron, 8, 12, "HEX8"), (Hexahedron, 20, 25, "HEX20"), (Hexahedron, 27, 29, "HEX27"),
    (Prism, 6, 13, "WEDGE"), (Prism, 15, 26, "WEDGE15"), (Prism, 18, 32, "WEDGE18"),
    (Pyramid, 5, 14, "PYRAMID"), (Pyramid, 13, 27, "PYRAMID13"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Kind {
    pub shape: Shape,
    /// How many of the first nodes are used.
    pub nodes: usize,
    pub vtk_type: u8,
    pub name: &'static str,
}

fn kinds() -> impl DoubleEndedIterator<Item = Kind> {
    TYPES.into_iter().map(|(shape, nodes, vtk_type, name)| Kind { shape, nodes, vtk_type, name })
}

impl Kind {
    /// Of a name in upper case, whose first three letters count, with this many nodes.
    pub fn named(name: &str, nodes: usize) -> Result<Self> {
        let shape = match (name.get(..3).unwrap_or_default(), nodes) {
            ("SPH" | "CIR" | "POI" | "PAR" | "NOD", _) => Point,
            ("BAR" | "BEA" | "TRU" | "EDG" | "ROD" | "LIN", _) | ("SHE", 2) => Line,
            ("SHE", _) if name.contains("LINE") => Line,
            ("TRI", _) | ("SHE", 3 | 6 | 7) => Triangle,
            ("QUA" | "SHE", _) => Quadrilateral,
            ("TET", _) => Tetrahedron,
            ("HEX", _) => Hexahedron,
            ("WED", _) => Prism,
            ("PYR", _) => Pyramid,
            ("NSI" | "NFA", _) => {
                return Err(error!(
                    Unsupported,
                    "polygons and polyhedra ({name}) are not supported"
                ));
            }
            _ => return Err(error!(Unsupported, "elements of type {name:?} are not supported")),
        };
        // Types with more nodes start with those of a smaller one, mostly.
        let usable = match (shape, nodes) {
            (Line, 4..) | (Triangle, 8..) | (Quadrilateral, 10..) | (Tetrahedron, 16..) => {
                shape.corner_count()
            }
            (Hexahedron, 28..) | (Prism, 22..) | (Pyramid, 20..) => shape.corner_count(),
            (Prism, 19..) => 15,
            _ => nodes,
        };
        let found = kinds().rfind(|kind| kind.shape == shape && kind.nodes <= usable);
        found.ok_or_else(|| error!(Format, "an element of type {name} cannot have {nodes} nodes"))
    }

    pub fn straight(shape: Shape) -> Self {
        let (shape, nodes, vtk_type, name) = TYPES[[0, 1, 3, 5, 8, 10, 13, 16][shape as usize]];
        Self { shape, nodes, vtk_type, name }
    }

    /// The type with the nodes of a VTK cell, or else with its corners.
    pub fn of_vtk(shape: Shape, vtk_type: u8) -> Self {
        kinds().find(|kind| kind.vtk_type == vtk_type).unwrap_or(Self::straight(shape))
    }

    /// For each node in VTK's order, its place in that of Exodus.
    pub fn order(self) -> Vec<usize> {
        match (self.shape, self.nodes) {
            (Hexahedron, 20..) => {
                let centres = [23, 24, 25, 26, 21, 22, 20];
                (0..12).chain(16..20).chain(12..16).chain(centres).take(self.nodes).collect()
            }
            (Prism, 15..) => (0..9).chain(12..15).chain(9..12).chain(15..self.nodes).collect(),
            _ => (0..self.nodes).collect(),
        }
    }
}

/// Our number for each side of Exodus. Those of a shell follow its two faces.
pub(super) fn sides(shape: Shape) -> &'static [usize] {
    match shape {
        Hexahedron => &[1, 2, 3, 4, 0, 5],
        Tetrahedron => &[1, 2, 3, 0],
        Prism => &[1, 2, 3, 0, 4],
        Pyramid => &[1, 2, 3, 4, 0],
        _ => &[0, 1, 2, 3][..shape.sides().len()],
    }
}
