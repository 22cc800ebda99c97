//! The weights that give a function's values at the nodes of children, from those of their parent.
//!
//! They are the parent's shape functions at those nodes. This knows nothing of meshes.

use alloc::vec::Vec;

use arrayvec::ArrayVec;
use meshloom_core::attached::{Role, Schema};
use meshloom_core::basis::{Basis, ByShape, CellMap, Node, ShapeFunctions};
use meshloom_core::vector::{Vector, mean};
use meshloom_core::{Kind, Map, Result, Shape};

use super::code::Code;
use super::pattern::Pattern;
use super::piece::{Piece, corners_of, node_of, reference_point, whole};

/// A weight below this is what rounding has left of zero. It is dropped, so that a value that is
/// not finite spreads no further than it must.
const NOISE: f64 = 1e-14;

/// For each node that one child holds, the parent's nodes that count there and their weights.
pub(super) type Weights = Vec<Vec<(usize, f64)>>;

/// The functions that a column stands for.
pub(super) struct Space<'a> {
    schema: &'a Schema,
    pub basis: Basis,
    cell_dimension: usize,
    /// How many nodes an entity of each dimension has room for.
    pub rooms: [usize; 4],
    /// The dimension that a quadratic layout leaves out, though the basis has nodes there.
    lacking: Option<usize>,
    functions: ByShape<ShapeFunctions>,
    linear: ByShape<ShapeFunctions>,
}

impl<'a> Space<'a> {
    /// None if the column has no `basis`, unless it is `Layout::q2` less its faces or its cells.
    pub fn of(schema: &'a Schema, basis: Option<Basis>, cell_dimension: usize) -> Option<Self> {
        let rooms = core::array::from_fn(|d| match d <= cell_dimension {
            true => schema.layout.nodes(Kind::of(d, cell_dimension), cell_dimension),
            false => 0,
        });
        let (basis, lacking) = match (basis, rooms) {
            (Some(basis), _) => (basis, None),
            _ if schema.role != Role::Field => return None,
            (None, [1, 1, 0, 1]) => (Basis::lagrange(2), Some(2)),
            (None, [1, 1, 1, 0]) => (Basis::lagrange(2), Some(3)),
            _ => return None,
        };
        let (functions, linear) = Default::default();
        Some(Self { schema, basis, cell_dimension, rooms, lacking, functions, linear })
    }

    pub fn functions(&mut self, shape: Shape) -> Result<&ShapeFunctions> {
        self.functions.get_or_make(shape, || match self.lacking {
            Some(_) => ShapeFunctions::new(self.basis, shape),
            None => self.schema.functions(self.basis, shape, self.cell_dimension),
        })
    }

    /// The weights for `piece` of a `parent`. `warped` are the positions of the parent's corners,
    /// where the straight piece does not lie just as its reference coordinates say.
    pub fn weights(
        &mut self,
        parent: Shape,
        piece: &Piece,
        warped: Option<&[Vector]>,
    ) -> Result<Weights> {
        let mut points = self.points(piece, &|node| reference_point(parent, node))?;
        if let Some(corners) = warped {
            let positions =
                self.points(piece, &|node| mean(corners_of(node).map(|i| corners[i])))?;
            let linear = || ShapeFunctions::new(Basis::lagrange(1), parent);
            let map = CellMap::new(self.linear.get_or_make(parent, linear)?, corners)?;
            for (point, position) in points.iter_mut().zip(positions) {
                if parent.reference_depth(*point) > NOISE {
                    *point = map.inverse(position).unwrap_or(*point);
                }
            }
        }
        let (lacking, functions) = (self.lacking, self.functions(parent)?);
        let mut values = alloc::vec![0.0; functions.nodes().len()];
        let row = |point: Vector| {
            functions.values(point, &mut values);
            lacking.into_iter().for_each(|lacking| leave_out(functions, lacking, &mut values));
            let terms = values.iter().copied().enumerate().filter(|term| term.1.abs() > NOISE);
            match terms.collect::<Vec<_>>() {
                only if only.len() == 1 => alloc::vec![(only[0].0, 1.0)],
                terms => terms,
            }
        };
        Ok(points.into_iter().map(row).collect())
    }

    /// Where the nodes that `piece` holds lie, given where its corners do. Room that no node uses
    /// gets the middle, which is what `Layout::q2` means on a triangle.
    fn points(&mut self, piece: &Piece, locate: &dyn Fn(u8) -> Vector) -> Result<Vec<Vector>> {
        let corners: ArrayVec<Vector, 8> = piece.nodes.iter().map(|&node| locate(node)).collect();
        let (shape, shared) = (piece.shape, self.basis.is_continuous());
        if shape == Shape::Point {
            return Ok(corners.to_vec());
        }
        let nodes = self.functions(shape)?.nodes().iter();
        let own = nodes.filter(|node| !shared || node.dimension == shape.dimension());
        let own: Vec<Vector> = own.map(|node| node.point).collect();
        let linear = || ShapeFunctions::new(Basis::lagrange(1), shape);
        let map = CellMap::new(self.linear.get_or_make(shape, linear)?, &corners)?;
        let mut points: Vec<_> = own.into_iter().map(|point| map.position(point)).collect();
        points.resize(self.rooms[shape.dimension()], mean(corners.iter().copied()));
        Ok(points)
    }
}

/// Hands the weight of each quadratic node of `dimension` to those around it, as transfinite
/// interpolation would find its value from theirs.
fn leave_out(functions: &ShapeFunctions, dimension: usize, weights: &mut [f64]) {
    let (shape, nodes) = (functions.shape(), functions.nodes());
    let corners = |node: &Node| {
        shape.entities(node.dimension).get(node.entity).map_or(whole(shape), |row| node_of(row))
    };
    for (index, gone) in nodes.iter().enumerate().filter(|node| node.1.dimension == dimension) {
        let weight = core::mem::take(&mut weights[index]);
        for (share, node) in weights.iter_mut().zip(nodes) {
            if node.dimension < dimension && corners(node) & !corners(gone) == 0 {
                *share += weight * [0.5, -0.25, 0.125][dimension - node.dimension - 1];
            }
        }
    }
}

/// The weights for the pieces of each pattern, made when they are first needed.
#[derive(Default)]
pub(super) struct Prolongations(Map<Code, Vec<Turns>>);

/// Of one piece, for each [`frame`](super::skeleton::frame) that the mesh may keep it in.
pub(super) type Turns = [Option<Weights>; 8];

impl Prolongations {
    /// One for each piece inside `pattern`, by ascending dimension.
    pub fn of(&mut self, code: Code, pattern: &Pattern) -> &mut [Turns] {
        let blank = || pattern.inner.iter().flatten().map(|_| Turns::default()).collect();
        self.0.entry(code).or_insert_with(blank)
    }
}
