//! The nodes that higher-order elements have besides their corners.

use meshloom_core::{Shape, basis::Basis};

/// For each element up to the last of higher order: its basis, and the points at its other nodes in
/// the order of its shape functions.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct HigherNodes {
    bases: Vec<Basis>,
    ends: Vec<usize>,
    pub points: Vec<usize>,
}

pub(crate) const LINEAR: Basis = Basis::lagrange(1);

impl HigherNodes {
    pub fn is_empty(&self) -> bool {
        self.bases.is_empty()
    }

    pub fn get(&self, element: usize) -> (Basis, &[usize]) {
        let Some(&basis) = self.bases.get(element) else { return (LINEAR, &[]) };
        let start = element.checked_sub(1).map_or(0, |before| self.ends[before]);
        (basis, &self.points[start..self.ends[element]])
    }

    /// Gives nodes to an element that comes after all that have some.
    pub fn push(&mut self, element: usize, basis: Basis, points: impl Iterator<Item = usize>) {
        if basis.degree() > 1 {
            self.bases.resize(element, LINEAR);
            self.ends.resize(element, self.points.len());
            self.bases.push(basis);
            self.points.extend(points);
            self.ends.push(self.points.len());
        }
    }

    /// Adds those of `other`, whose first element becomes `first` and whose points go to `places`.
    pub fn append(&mut self, other: &Self, first: usize, places: &[usize]) {
        for element in 0..other.bases.len() {
            let (basis, points) = other.get(element);
            self.push(first + element, basis, points.iter().map(|&point| places[point]));
        }
    }

    pub fn select(&self, elements: &[usize]) -> Self {
        let mut out = Self::default();
        for (place, &element) in elements.iter().enumerate().filter(|_| !self.is_empty()) {
            let (basis, points) = self.get(element);
            out.push(place, basis, points.iter().copied());
        }
        out
    }
}

/// How many nodes an element has.
pub(crate) fn node_count(basis: Basis, shape: Shape) -> usize {
    basis.discontinuous().nodes_by_dimension(shape)[shape.dimension()]
}

/// The highest degree among some bases on their shapes, and whether any has nodes inside its faces
/// or cells.
#[derive(Clone, Copy, Default)]
pub(crate) struct CommonBasis {
    pub degree: usize,
    complete: bool,
    incomplete: bool,
}

impl CommonBasis {
    pub fn include(&mut self, basis: Basis, shape: Shape) {
        let [full, edges] = [Basis::lagrange, Basis::serendipity].map(|of| of(basis.degree()));
        self.degree = self.degree.max(basis.degree());
        if node_count(full, shape) > node_count(edges, shape) {
            self.incomplete |= basis.is_serendipity();
            self.complete |= !basis.is_serendipity();
        }
    }

    /// A continuous basis that all these `shapes` have. It holds the bases that were included, unless
    /// its degree had to be lower.
    pub fn on(self, shapes: &[Shape]) -> Basis {
        let edges = (self.incomplete && !self.complete).then(|| Basis::serendipity(self.degree));
        let mut choices = edges.into_iter().chain((1..=self.degree).rev().map(Basis::lagrange));
        let fits = |basis: &Basis| shapes.iter().all(|&shape| basis.check(shape).is_ok());
        choices.find(fits).unwrap_or(LINEAR)
    }
}
