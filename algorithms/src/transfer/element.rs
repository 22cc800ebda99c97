//! Names for the three commonest kinds of field.

use core::{fmt, str::FromStr};

use meshloom_core::{Error, Layout, Result, ensure, error};

/// The functions that the values of the commonest layouts stand for. A
/// [`Basis`](meshloom_core::basis::Basis) names these and all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Element {
    /// Constant in each cell.
    P0,
    /// Continuous, with a value on each vertex: linear on simplices and Q1 on other cells.
    P1,
    /// Continuous and quadratic, with a value on each vertex and edge: serendipity on all but simplices.
    P2,
}

const ALL: [Element; 3] = [Element::P0, Element::P1, Element::P2];

impl Element {
    /// The element and the number of components of a field among cells of `dimension`.
    pub fn of(layout: Layout, dimension: usize) -> Result<(Self, usize)> {
        let fits =
            |element: &Self| element.layout(1).pattern(dimension) == layout.pattern(dimension);
        let element = ALL.into_iter().find(fits).ok_or_else(|| {
            error!(Unsupported, "only a field on cells (P0), vertices (P1) or vertices and edges (P2) can be transferred")
        })?;
        ensure!(layout.components() > 0, Argument, "the field has no components");
        Ok((element, layout.components()))
    }

    /// The layout of such a field.
    pub const fn layout(self, components: usize) -> Layout {
        [Layout::cells(), Layout::vertices(), Layout::p2()][self as usize].vector(components)
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["p0", "p1", "p2"][*self as usize])
    }
}

impl FromStr for Element {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match &*name.to_ascii_lowercase() {
            "p0" | "q0" => Ok(Self::P0),
            "p1" | "q1" => Ok(Self::P1),
            "p2" => Ok(Self::P2),
            _ => Err(error!(Argument, "there is no element `{name}`: choose p0, p1 or p2")),
        }
    }
}
