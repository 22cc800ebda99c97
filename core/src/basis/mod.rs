//! Shape functions, quadrature rules and the maps of cells, on the reference cells of [`Shape`].
//!
//! A [`Basis`] names a space of functions for every shape. [`ShapeFunctions`] are those of one
//! shape: each is 1 at its own [`Node`] and 0 at the others.
//!
//! [`Shape`]: crate::Shape

mod blend;
mod by_shape;
mod fold;
mod formulas;
mod functions;
mod gauss;
mod jacobian;
mod map;
mod name;
mod node;
mod places;
mod rule;
mod tabulation;

pub use functions::ShapeFunctions;
pub use jacobian::Jacobian;
pub use map::CellMap;
pub use name::Basis;
pub use node::Node;
pub use rule::Rule;
pub use tabulation::Tabulation;
#[doc(hidden)]
pub use {
    blend::Blend,
    by_shape::ByShape,
    fold::{FoldTest, FoldTests},
    places::Closure,
    places::Places,
};
