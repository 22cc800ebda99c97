//! Between groups that list their elements, as most formats have them, and our groups of model
//! entities.

mod classify;
mod number;

pub(super) use classify::Lists;
pub(super) use number::numbers;
