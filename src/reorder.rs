//! Other orders, labels for nodes on any entities, and the measures of an order.

pub use meshloom_algorithms::reorder::{Envelope, NodeLabels, Order};
