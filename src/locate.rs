//! Finding the cells that hold points, and evaluating fields there.

pub use meshloom_algorithms::locate::{Location, Locator};
