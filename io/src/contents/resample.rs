//! The values of a function on an element at the nodes of another basis.

use meshloom_core::{
    Map, Result, Shape,
    basis::{Basis, Blend, Node, ShapeFunctions},
    vector::{Vector, add, norm, scale, sub},
};

/// For each of some points of a reference cell, the nodes whose values give that there.
pub(crate) struct Weights(Vec<Vec<(usize, f64)>>);

impl Weights {
    pub fn at(functions: &ShapeFunctions, points: impl Iterator<Item = Vector>) -> Self {
        let row = |point| {
            // A node keeps its very bits, even beside one that is not finite.
            if let Some(node) = functions.nodes().iter().position(|node| node.point == point) {
                return vec![(node, 1.0)];
            }
            let mut row = Vec::new();
            functions.for_each_value(point, |node, weight| row.push((node, weight)));
            row.retain(|term| term.1.abs() > 1e-14);
            row
        };
        Self(points.map(row).collect())
    }

    /// For an element with nodes on its corners and edges alone, where those make no basis. It is
    /// completed by blending into each face, and then into the cell.
    fn from_edges(
        shape: Shape,
        degree: usize,
        points: impl Iterator<Item = Vector>,
    ) -> Result<Self> {
        let full = ShapeFunctions::new(Basis::lagrange(degree), shape)?;
        let mut blends = Vec::new();
        for face in shape.entities(2).iter().filter(|_| shape.dimension() == 3) {
            let corner = |i: usize| shape.reference_points()[usize::from(face[i])];
            let [u, v] = [1, face.len() - 1].map(|i| sub(corner(i), corner(0)));
            let own = ShapeFunctions::new(full.basis(), Shape::of(2, face.len()).unwrap_or(shape))?;
            let in_cell = |node: &Node| {
                let at = add(corner(0), add(scale(u, node.point[0]), scale(v, node.point[1])));
                full.nodes().iter().position(|other| norm(sub(other.point, at)) < 1e-9)
            };
            blends.push((
                Blend::new(&own),
                own.nodes().iter().filter_map(in_cell).collect::<Vec<_>>(),
            ));
        }
        blends.push((Blend::new(&full), (0..full.nodes().len()).collect()));
        let complete = Self::at(&full, points);
        let mut rows = vec![Vec::new(); complete.len()];
        for node in 0..full.nodes().partition_point(|node| node.dimension < 2) {
            let mut unit = vec![[0.0; 3]; full.nodes().len()];
            unit[node][0] = 1.0;
            for (blend, nodes) in &blends {
                let mut own: Vec<_> = nodes.iter().map(|&i| unit[i]).collect();
                blend.apply(&mut own);
                nodes.iter().zip(own).for_each(|(&i, value)| unit[i] = value);
            }
            let weights = (0..).map(|point| complete.apply(point, |i| unit[i][0]));
            let terms = rows.iter_mut().zip(weights).filter(|own| own.1.abs() > 1e-14);
            terms.for_each(|(row, weight)| row.push((node, weight)));
        }
        Ok(Self(rows))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Sets the first rows of `out` to the values at the points, from the rows at the nodes.
    pub fn resample(&self, nodal: &[f64], components: usize, out: &mut [f64]) {
        for (i, value) in out[..self.len() * components].iter_mut().enumerate() {
            *value = self.apply(i / components, |node| nodal[node * components + i % components]);
        }
    }

    /// The value at a point, from the `value` at each node.
    #[inline]
    pub fn apply(&self, point: usize, value: impl Fn(usize) -> f64) -> f64 {
        match self.0[point][..] {
            [(node, 1.0)] => value(node),
            ref terms => terms.iter().map(|&(node, weight)| weight * value(node)).sum(),
        }
    }
}

/// The weights between bases, made as they are needed.
#[derive(Default)]
pub(crate) struct Resampler(Map<(Shape, Basis, Basis), Weights>);

impl Resampler {
    /// From the nodes of `from` to those of `to`.
    pub fn weights(&mut self, shape: Shape, from: Basis, to: Basis) -> Result<&Weights> {
        let key = (shape, from, to);
        if !self.0.contains_key(&key) {
            let to = ShapeFunctions::new(to, shape)?;
            let points = to.nodes().iter().map(|node| node.point);
            let weights = match ShapeFunctions::new(from, shape) {
                Err(_) if from.is_serendipity() => {
                    Weights::from_edges(shape, from.degree(), points)?
                }
                from => Weights::at(&from?, points),
            };
            self.0.insert(key, weights);
        }
        Ok(&self.0[&key])
    }
}
