//! Finding the cells that hold points, and evaluating fields there.
