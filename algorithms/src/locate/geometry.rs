//! The maps of a part's cells, as plain arrays.

use alloc::vec::Vec;

use arrayvec::ArrayVec;
use meshloom_core::{
    Bounds, Result, Shape,
    basis::{Basis, CellMap, ShapeFunctions},
    vector::{Vector, sub},
};
use meshloom_parallel::Part;
use meshloom_topology::Topology;

use crate::supermesh::{cells::Cells, extract::extract};

/// Room for the corners of a straight cell.
pub(crate) type Corners = ArrayVec<Vector, 8>;

/// The cells of a part without its ghosts, straight or curved.
pub(crate) struct Geometry {
    pub cells: Cells,
    /// By shape.
    functions: Vec<Option<ShapeFunctions>>,
    /// The nodes of all curved cells, and where those of each begin. Empty if they are straight.
    nodes: Vec<Vector>,
    starts: Vec<usize>,
}

impl Geometry {
    pub fn of<T: Topology>(part: &Part<T>) -> Result<Self> {
        let mut geometry = Self::straight(extract(part)?);
        if let Some(basis) = part.curved_basis() {
            let mut maps = part.cell_maps();
            geometry.functions = functions(basis);
            for cell in 0..geometry.cells.len() {
                geometry.starts.push(geometry.nodes.len());
                geometry.nodes.extend_from_slice(maps.of(geometry.cells.handle(cell))?.nodes());
            }
        }
        Ok(geometry)
    }

    pub fn straight(cells: Cells) -> Self {
        let functions = functions(Basis::lagrange(1));
        Self { cells, functions, nodes: Vec::new(), starts: Vec::new() }
    }

    pub fn is_curved(&self) -> bool {
        !self.starts.is_empty()
    }

    /// Whether the map of `cell` is that of a straight simplex.
    #[inline]
    pub fn is_affine(&self, cell: usize) -> bool {
        !self.is_curved() && self.cells.corners.row(cell).len() == self.cells.dimension + 1
    }

    pub fn map<'a>(&'a self, cell: usize, corners: &'a mut Corners) -> CellMap<'a> {
        let functions = self.functions[self.cells.shape(cell) as usize].as_ref();
        let functions = functions.expect("the mesh has a map for each of its shapes");
        let nodes = match self.starts.get(cell) {
            Some(&start) => &self.nodes[start..][..functions.nodes().len()],
            None => {
                *corners = self.cells.points_of(cell);
                &corners[..]
            }
        };
        CellMap::new(functions, nodes).expect("there is a node for each function")
    }

    /// A box that holds a curved cell. It leaves its straight self by no more than its nodes do,
    /// times the Lebesgue constant of equally spaced nodes, of which `factor` is a generous estimate.
    pub fn bounds(&self, cell: usize, straight: &[Option<ShapeFunctions>]) -> Bounds {
        let (mut room, corners) = (Corners::new(), self.cells.points_of(cell));
        let (map, mut bounds) = (self.map(cell, &mut room), Bounds::around(corners.clone()));
        let linear = straight[self.cells.shape(cell) as usize].as_ref();
        let Some(Ok(straight)) = linear.map(|linear| CellMap::new(linear, &corners)) else {
            return bounds;
        };
        let nodes = map.functions().nodes().iter().zip(map.nodes());
        let bulge = Bounds::around(nodes.map(|(node, &at)| sub(at, straight.position(node.point))));
        let degree = map.functions().basis().degree();
        let factor = 1.25 * degree.pow(if degree < 6 { 2 } else { 5 }) as f64;
        for axis in 0..3 {
            let margin = factor * bulge.high[axis].max(-bulge.low[axis]);
            bounds.low[axis] -= margin;
            bounds.high[axis] += margin;
        }
        bounds
    }
}

/// By shape, as far as `basis` is supported.
pub(super) fn functions(basis: Basis) -> Vec<Option<ShapeFunctions>> {
    Shape::ALL.iter().map(|&shape| ShapeFunctions::new(basis, shape).ok()).collect()
}
