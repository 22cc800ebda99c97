//! The names of element types and of their sides.

use meshloom_core::{Result, Shape, Shape::*, error};

/// What the name of a type says of its geometry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Kind {
    pub shape: Shape,
    pub nodes: usize,
    pub vtk_type: u8,
    /// Whether it is a shell or a beam, with fewer dimensions than its space.
    pub is_thin: bool,
}

/// Springs, connectors and the like, which join nodes and have no geometry.
const JOINTS: [&str; 13] = [
    "SPRING", "DASHPOT", "CONN", "GAP", "DGAP", "JOINT", "DCOUP", "MASS", "ROTARYI", "HEATCAP",
    "ITS", "ITT", "DRAG",
];

/// Families whose names go on with the count of nodes, and the dimension of their elements.
#[rustfmt::skip]
const FAMILIES: [(&str, usize); 49] = [
    ("C3D", 3), ("DC3D", 3), ("DCC3D", 3), ("AC3D", 3), ("EC3D", 3), ("EMC3D", 3), ("FC3D", 3),
    ("Q3D", 3), ("COH3D", 3), ("GK3D", 3), ("SC", 3), ("CSS", 3),
    ("CPS", 2), ("CPE", 2), ("CPEG", 2), ("CAX", 2), ("CGAX", 2), ("DCAX", 2), ("DCCAX", 2),
    ("ACAX", 2), ("DC2D", 2), ("DCC2D", 2), ("AC2D", 2), ("EMC2D", 2), ("COH2D", 2), ("COHAX", 2),
    ("WARP2D", 2), ("GKPS", 2), ("GKPE", 2), ("GKAX", 2), ("S", 2), ("DS", 2), ("M3D", 2),
    ("SFM3D", 2), ("R3D", 2), ("ASI3D", 2),
    ("T2D", 1), ("T3D", 1), ("R2D", 1), ("RAX", 1), ("RB2D", 1), ("RB3D", 1), ("DC1D", 1),
    ("DCC1D", 1), ("AC1D", 1), ("ASI2D", 1), ("FP2D", 1), ("FP3D", 1), ("F2D", 1),
];

/// The kind of a type, or nothing for a joint.
pub(super) fn kind(name: &str) -> Result<Option<Kind>> {
    let name = name.to_uppercase();
    if JOINTS.iter().any(|joint| name.starts_with(joint)) {
        return Ok(None);
    }
    let number = |family: &str| {
        let rest = name.strip_prefix(family)?;
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let counted =
        FAMILIES.iter().find_map(|&(family, dimension)| Some((dimension, number(family)?)));
    // The last digit of a beam or of a shell of revolution is 2 if it has a middle node.
    let lines = ["B", "PIPE", "ELBOW", "FRAME", "SAX", "DSAX", "MAX", "MGAX"];
    let line = lines.into_iter().find_map(|family| {
        Some((1, if number(family)? % 10 == 2 && family != "FRAME" { 3 } else { 2 }))
    });
    let triangle = number("STRI").map(|number| (2, if number == 65 { 6 } else { number }));
    let (dimension, nodes) = counted.or(line).or(triangle).unwrap_or_default();
    let (shape, vtk_type) = match (dimension, nodes) {
        (1, 2) => (Line, 3),
        (1, 3) => (Line, 21),
        (2, 3) => (Triangle, 5),
        (2, 6) => (Triangle, 22),
        (2, 4) => (Quadrilateral, 9),
        (2, 8) => (Quadrilateral, 23),
        (2, 9) => (Quadrilateral, 28),
        (3, 4) => (Tetrahedron, 10),
        (3, 10) => (Tetrahedron, 24),
        (3, 5) => (Pyramid, 14),
        (3, 13) => (Pyramid, 27),
        (3, 6) => (Prism, 13),
        (3, 15) => (Prism, 26),
        (3, 8) => (Hexahedron, 12),
        (3, 20) => (Hexahedron, 25),
        (3, 27) => (Hexahedron, 29),
        _ => return Err(error!(Unsupported, "elements of type {name} are not supported")),
    };
    let is_shell = ["S", "DS", "M3D", "R3D", "ASI3D"].iter().any(|start| name.starts_with(start));
    let is_thin = dimension == 1 || (dimension == 2 && is_shell);
    Ok(Some(Kind { shape, nodes, vtk_type, is_thin }))
}

impl Kind {
    /// Puts the nodes of an element in VTK's order.
    pub fn reorder<N: Copy>(self, nodes: &mut [N]) {
        match (self.shape, self.nodes) {
            (Line, 3) => nodes.swap(1, 2),
            (Hexahedron, 27) => {
                let centres = [26, 24, 23, 25, 21, 22, 20].map(|i| nodes[i]);
                nodes[20..].copy_from_slice(&centres);
            }
            _ => {}
        }
    }

    /// Our number for a side such as `S2`.
    pub fn side(self, name: &str) -> Result<usize> {
        let sides: &[usize] = match self.shape {
            Hexahedron => &[0, 5, 1, 2, 3, 4],
            Prism => &[0, 4, 1, 2, 3],
            shape => &[0, 1, 2, 3, 4][..shape.sides().len()],
        };
        let number = ["END", "S", "E"].iter().find_map(|start| name.strip_prefix(start));
        // On a solid, `E1` is an edge.
        let number = number.filter(|_| self.shape.dimension() < 3 || name.starts_with('S'));
        let side =
            number.and_then(|number| sides.get(number.parse::<usize>().ok()?.checked_sub(1)?));
        side.copied().ok_or_else(|| error!(Format, "a {} has no side {name}", self.shape))
    }
}
