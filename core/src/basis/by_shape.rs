//! Tables that are made once for each shape that turns up.

use crate::{Result, Shape};

/// A value for each shape, made when it is first asked for.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct ByShape<V>([Option<V>; 8]);

impl<V> Default for ByShape<V> {
    fn default() -> Self {
        Self(Default::default())
    }
}

impl<V> ByShape<V> {
    #[inline]
    pub fn get_or_make(&mut self, shape: Shape, make: impl FnOnce() -> Result<V>) -> Result<&V> {
        match &mut self.0[shape as usize] {
            Some(value) => Ok(value),
            empty => Ok(empty.insert(make()?)),
        }
    }
}
