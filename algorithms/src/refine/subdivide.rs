//! How a reference shape is divided.

use alloc::{vec, vec::Vec};

use arrayvec::ArrayVec;
use meshloom_core::Shape;
use meshloom_core::vector::{Vector, sub};

use super::code::{Code, Method};
use super::piece::{Piece, corners_of, node_of, reference_point, span, whole};

/// The lines that join the middles of a tetrahedron's opposite edges.
pub(super) const DIAGONALS: [[u8; 4]; 3] = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]];

/// The children of the shape that `code` names.
pub(super) fn subdivide(code: Code) -> Vec<Piece> {
    match code.method() {
        Method::Uniform(diagonal) => uniform(code.shape(), DIAGONALS[diagonal]),
        Method::Bisected(edges) => bisected(code.shape(), &edges),
        Method::Coned(edges) => coned(code.shape(), &edges),
    }
}

/// Half-size copies at the corners, and what fills the space between them.
fn uniform(shape: Shape, [a, b, c, d]: [u8; 4]) -> Vec<Piece> {
    let corners = 0..shape.corner_count();
    let copy = |i: usize| corners.clone().map(|j| span(shape, 1 << i | 1 << j)).collect();
    let mut children: Vec<_> = corners.clone().map(|i| Piece { shape, nodes: copy(i) }).collect();
    let mut fill = |child: Shape, between: &[[u8; 2]]| {
        let nodes = between.iter().map(|pair| span(shape, node_of(pair))).collect();
        children.push(upright(shape, Piece { shape: child, nodes }));
    };
    match shape {
        Shape::Triangle => fill(shape, &[[0, 1], [1, 2], [2, 0]]),
        Shape::Prism => {
            fill(shape, &[[0, 1], [1, 2], [2, 0], [0, 4], [1, 5], [2, 3]]);
            fill(shape, &[[0, 4], [1, 5], [2, 3], [3, 4], [4, 5], [5, 3]]);
        }
        Shape::Tetrahedron => {
            let ring = [[a, c], [c, b], [b, d], [d, a]];
            (0..4).for_each(|i| fill(shape, &[[a, b], [c, d], ring[i], ring[(i + 1) % 4]]));
        }
        Shape::Pyramid => {
            fill(shape, &[[0, 4], [1, 4], [2, 4], [3, 4], [0, 2]]);
            for [i, j] in [[0, 1], [1, 2], [2, 3], [3, 0]] {
                fill(Shape::Tetrahedron, &[[i, j], [i, 4], [j, 4], [0, 2]]);
            }
        }
        _ => {}
    }
    children
}

/// `piece`, turned inside out if that gives it the orientation of its parent.
fn upright(parent: Shape, piece: Piece) -> Piece {
    let place = |&node: &u8| reference_point(parent, node);
    let points: ArrayVec<Vector, 8> = piece.nodes.iter().map(place).collect();
    if parent.dimension() < 3 || piece.shape.signed_volume(&points) > 0.0 {
        return piece;
    }
    let nodes = piece.shape.mirror().iter().map(|&i| piece.nodes[usize::from(i)]).collect();
    Piece { nodes, ..piece }
}

/// Halves every piece that has the first of `edges`, then the second, and so on.
fn bisected(shape: Shape, edges: &[usize]) -> Vec<Piece> {
    let nodes = (0..shape.corner_count()).map(|corner| 1 << corner).collect();
    let mut pieces = vec![Piece { shape, nodes }];
    for edge in edges.iter().map(|&edge| shape.entities(1)[edge]) {
        let ends = [edge[0], edge[1]].map(usize::from);
        let mut lines = vec![ends.map(|end| 1u8 << end)];
        if matches!(shape, Shape::Prism | Shape::Pyramid) {
            lines.extend(parallel(shape, ends).map(|ends| ends.map(|end| 1 << end)));
            // Tetrahedra in a pyramid may stand on the line that an earlier cut drew across its base.
            lines.push(lines.iter().fold([0; 2], |all, line| [all[0] | line[0], all[1] | line[1]]));
        }
        lines.into_iter().for_each(|line| halve(shape, &mut pieces, line));
    }
    pieces
}

/// Cuts the `pieces` of `parent` that have an edge between these two nodes.
fn halve(parent: Shape, pieces: &mut Vec<Piece>, line: [u8; 2]) {
    for place in 0..pieces.len() {
        let mut far = pieces[place].clone();
        let [Some(a), Some(b)] = line.map(|end| far.nodes.iter().position(|&node| node == end))
        else {
            continue;
        };
        if far.shape == Shape::Pyramid && b == 4 {
            // The apex comes down to the middle, and tetrahedra fill the space to the far sides.
            let middle = line[0] | line[1];
            pieces[place].nodes[4] = middle;
            for side in [a + 1, a + 2] {
                let nodes = [far.nodes[side % 4], far.nodes[(side + 1) % 4], line[1], middle];
                let nodes = nodes.into_iter().collect();
                pieces.push(upright(parent, Piece { shape: Shape::Tetrahedron, nodes }));
            }
            continue;
        }
        for [from, to] in parallel(far.shape, [a, b]) {
            far.nodes[from] |= far.nodes[to];
            pieces[place].nodes[to] = far.nodes[from];
        }
        pieces.push(far);
    }
}

/// The ends of the edges that are parallel to the one from corner `a` to corner `b`, itself
/// included, in that direction.
fn parallel(shape: Shape, [a, b]: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
    let along = move |[a, b]: [usize; 2]| {
        let points = shape.reference_points();
        sub(points[b], points[a])
    };
    shape.entities(1).iter().filter_map(move |edge| {
        let [c, d] = [edge[0], edge[1]].map(usize::from);
        [[c, d], [d, c]].into_iter().find(|&ends| along(ends) == along([a, b]))
    })
}

/// A tetrahedron or pyramid on each piece of each side, with its apex in the middle.
fn coned(shape: Shape, edges: &[usize]) -> Vec<Piece> {
    let mut children = Vec::new();
    for side in shape.sides() {
        let flat = Shape::ALL[side.len() - 1];
        let lift = |node: u8| corners_of(node).fold(0, |all, corner| all | 1 << side[corner]);
        let in_side = |&edge: &usize| {
            let ends = node_of(shape.entities(1)[edge]);
            flat.entities(1).iter().position(|own| lift(node_of(own)) == ends)
        };
        for base in bisected(flat, &edges.iter().filter_map(in_side).collect::<Vec<_>>()) {
            let nodes = base.nodes.into_iter().map(lift).chain([whole(shape)]).collect();
            let cone = if flat == Shape::Triangle { Shape::Tetrahedron } else { Shape::Pyramid };
            children.push(upright(shape, Piece { shape: cone, nodes }));
        }
    }
    children
}
