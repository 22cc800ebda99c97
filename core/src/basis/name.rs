//! Which functions a field's values stand for.

use alloc::vec::Vec;
use core::{fmt, str::FromStr};

use crate::{Error, Layout, Pack, Reader, Result, Shape, ensure, error};

/// A space of functions on every shape of cell, with equally spaced nodes.
///
/// It is written and parsed as `p0`, `p1`, … for Lagrange, `s2`, … for serendipity, and with a `d`
/// in front if discontinuous. `q2` and `dg1` are accepted for `p2` and `dp1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Basis {
    degree: usize,
    serendipity: bool,
    continuous: bool,
}

impl Basis {
    /// Past this degree, equally spaced nodes lose too many digits.
    const MOST: usize = 10;

    /// Polynomials of `degree`: in all directions together on simplices, in each direction on
    /// quadrilaterals and hexahedra. It goes up to 10, or to 2 on pyramids, whose functions are
    /// rational. Degree 0 is a constant in each cell, and the others are continuous.
    pub const fn lagrange(degree: usize) -> Self {
        Self { degree, serendipity: false, continuous: degree > 0 }
    }

    /// The nodes of [`lagrange`](Self::lagrange) on vertices and edges alone, as in the cells with
    /// 8, 20, 15 and 13 nodes. Degrees past 2 are for lines, quadrilaterals and hexahedra, and
    /// hold every polynomial only up to degree 3.
    pub const fn serendipity(degree: usize) -> Self {
        Self { serendipity: degree > 1, ..Self::lagrange(degree) }
    }

    /// The same functions, with each cell holding all its values for itself.
    #[must_use]
    pub const fn discontinuous(self) -> Self {
        Self { continuous: false, ..self }
    }

    /// The degree along an edge.
    pub const fn degree(self) -> usize {
        self.degree
    }

    /// Whether cells share the nodes on their vertices, edges and faces.
    pub const fn is_continuous(self) -> bool {
        self.continuous
    }

    /// Whether faces and cells have no nodes inside.
    pub const fn is_serendipity(self) -> bool {
        self.serendipity
    }
}

#[doc(hidden)]
impl Basis {
    /// Refuses a shape that has no such functions.
    pub fn check(self, shape: Shape) -> Result<()> {
        let most = match shape {
            Shape::Pyramid => 2,
            Shape::Triangle | Shape::Tetrahedron | Shape::Prism if self.serendipity => 2,
            _ => Self::MOST,
        };
        ensure!(
            self.degree <= most,
            Unsupported,
            "the basis {self} is not supported on a {shape}, where its degree is at most {most}"
        );
        Ok(())
    }

    /// How many nodes lie in an entity of `shape` and not on its boundary.
    pub const fn nodes_inside(self, shape: Shape) -> usize {
        let n = self.degree.saturating_sub(1);
        let triangle = n * n.saturating_sub(1) / 2;
        match shape {
            Shape::Point => 1,
            Shape::Line => n,
            _ if self.serendipity => 0,
            Shape::Triangle => triangle,
            Shape::Quadrilateral => n * n,
            Shape::Tetrahedron => triangle * n.saturating_sub(2) / 3,
            Shape::Hexahedron => n * n * n,
            Shape::Prism => triangle * n,
            Shape::Pyramid => 0,
        }
    }

    /// How many nodes an entity of each dimension holds, of one that has `shape`.
    pub fn nodes_by_dimension(self, shape: Shape) -> [usize; 4] {
        let (top, mut most, mut all) = (shape.dimension(), [0; 4], self.nodes_inside(shape));
        for (dimension, most) in most.iter_mut().enumerate().take(top) {
            let rows = shape.entities(dimension).iter();
            for below in rows.filter_map(|row| Shape::of(dimension, row.len())) {
                *most = self.nodes_inside(below).max(*most);
                all += self.nodes_inside(below);
            }
        }
        most[top] = self.nodes_inside(shape);
        if !self.continuous {
            most = [0; 4];
            most[top] = if self.degree == 0 { 1 } else { all };
        }
        most
    }

    /// Room for the nodes of all these `shapes`, among cells of `dimension`.
    pub fn layout(self, shapes: &[Shape], dimension: usize) -> Result<Layout> {
        let mut most = [0; 4];
        for &shape in shapes.iter().filter(|s| self.continuous || s.dimension() == dimension) {
            self.check(shape)?;
            let nodes = self.nodes_by_dimension(shape);
            most = core::array::from_fn(|d| most[d].max(nodes[d]));
        }
        Ok(if self.degree == 0 { Layout::cells() } else { Layout::new(most) })
    }

    /// The basis that one of the named layouts stands for.
    pub fn implied_by(layout: Layout, dimension: usize, only_simplices: bool) -> Option<Self> {
        let on_edges = if only_simplices { Self::lagrange(2) } else { Self::serendipity(2) };
        let named = [
            (Layout::cells(), Self::lagrange(0)),
            (Layout::vertices(), Self::lagrange(1)),
            (Layout::q2(), Self::lagrange(2)),
            (Layout::p2(), on_edges),
        ];
        let pattern = layout.pattern(dimension);
        named
            .into_iter()
            .find(|(layout, _)| layout.pattern(dimension) == pattern)
            .map(|pair| pair.1)
    }
}

impl fmt::Display for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let broken = if self.continuous || self.degree == 0 { "" } else { "d" };
        write!(f, "{broken}{}{}", if self.serendipity { 's' } else { 'p' }, self.degree)
    }
}

impl FromStr for Basis {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let lower = name.trim().to_ascii_lowercase();
        let (letters, digits) = lower.split_at(lower.find(char::is_numeric).unwrap_or(0));
        let basis = match (letters, digits.parse()) {
            ("p" | "q", Ok(degree)) => Self::lagrange(degree),
            ("dp" | "dq" | "dg", Ok(degree)) => Self::lagrange(degree).discontinuous(),
            ("s", Ok(degree)) => Self::serendipity(degree),
            ("ds", Ok(degree)) => Self::serendipity(degree).discontinuous(),
            _ => return Err(error!(Argument, "there is no basis `{name}`: try p0, p2, dp1 or s2")),
        };
        basis.check(Shape::Line).map(|()| basis)
    }
}

impl Pack for Basis {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.degree, self.serendipity, self.continuous).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (degree, serendipity, continuous) = input.read()?;
        let basis = if serendipity { Self::serendipity(degree) } else { Self::lagrange(degree) };
        Ok(if continuous { basis } else { basis.discontinuous() })
    }
}
