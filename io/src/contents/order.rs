//! The order in which a format lists the nodes of an element.

use meshloom_core::{
    Map, Shape,
    basis::{Basis, ShapeFunctions},
    vector::{Vector, add, scale, sub},
};

/// For each node of a basis, in our order, its position in a format's list.
#[derive(Clone, Debug)]
pub(crate) struct NodeOrder {
    pub basis: Basis,
    pub positions: Vec<usize>,
}

impl NodeOrder {
    /// That of a list, if it has every node of the basis and the shape has that degree.
    pub fn of(basis: Basis, list: &NodeList) -> Option<Self> {
        let key = |steps: Vector| steps.map(|steps| (12.0 * steps).round() as i32);
        let places: Map<_, _> = list.steps.iter().copied().map(key).zip(0..).collect();
        let functions = ShapeFunctions::new(Basis::lagrange(basis.degree()), list.shape).ok()?;
        let nodes =
            functions.nodes().iter().filter(|node| node.dimension < 2 || !basis.is_serendipity());
        let steps = nodes.map(|node| scale(node.point, list.degree as f64));
        let positions =
            steps.map(|steps| places.get(&key(steps)).copied()).collect::<Option<_>>()?;
        Some(Self { basis, positions })
    }

    /// Sets `listed` to the nodes of an element in the format's order.
    pub fn arrange(&self, corners: &[usize], higher: &[usize], listed: &mut Vec<usize>) {
        listed.clear();
        listed.resize(self.positions.len(), 0);
        let nodes = corners.iter().chain(higher);
        self.positions.iter().zip(nodes).for_each(|(&position, &node)| listed[position] = node);
    }
}

/// Nodes of a reference cell, whose edges are `degree` steps long.
pub(crate) struct NodeList {
    shape: Shape,
    degree: usize,
    pub steps: Vec<Vector>,
}

impl NodeList {
    /// The corners, and then the nodes along each of these edges. Degree 0 has one node.
    pub fn on_edges(shape: Shape, degree: usize, edges: &[[u8; 2]]) -> Self {
        let corners = shape.reference_points().iter().map(|&point| scale(point, degree as f64));
        let steps = corners.take(if degree == 0 { 1 } else { 8 }).collect();
        let mut list = Self { shape, degree, steps };
        let along: Vec<_> = (0..degree.saturating_sub(1)).map(|i| [i as f64, 0.0, 0.0]).collect();
        edges.iter().for_each(|edge| list.fill(edge, &along));
        list
    }

    /// Adds nodes inside the edge, face or cell whose axes run from the first of these corners to the
    /// others. `inner` counts their steps from the first node that is not on its boundary.
    pub fn fill(&mut self, axes: &[u8], inner: &[Vector]) {
        let corner = |i: u8| self.shape.reference_points()[usize::from(i)];
        let origin = corner(axes[0]);
        for steps in inner {
            let moves = axes[1..].iter().zip(steps);
            let moves = moves.map(|(&to, steps)| scale(sub(corner(to), origin), steps + 1.0));
            self.steps.push(moves.fold(scale(origin, self.degree as f64), add));
        }
    }

    /// A triangle from the outside in: its corners, its edges, and then the triangle within.
    pub fn triangle(degree: usize) -> Self {
        let mut list = Self::on_edges(Shape::Triangle, degree, &[[0, 1], [1, 2], [2, 0]]);
        list.fill(&[0, 1, 2], &within(degree, 3, Self::triangle));
        list
    }
}

/// The nodes of the cell within one of `degree`, whose own degree is `less` by that.
pub(crate) fn within(degree: usize, less: usize, list: impl Fn(usize) -> NodeList) -> Vec<Vector> {
    degree.checked_sub(less).map_or_else(Vec::new, |degree| list(degree).steps)
}
