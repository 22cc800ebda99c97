//! Between groups that list their elements, as most formats have them, and our groups of model
//! entities.

mod classify;
mod number;
#[cfg(any(feature = "exodus", feature = "xdmf"))]
mod owners;
mod sides;

pub(super) use classify::{Lists, add_set};
#[cfg(feature = "exodus")]
pub(super) use number::describe;
pub(super) use number::numbers;
#[cfg(any(feature = "exodus", feature = "xdmf"))]
pub(super) use owners::{members, owners};
pub(super) use sides::add_side;
