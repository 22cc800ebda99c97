//! Fields with a basis, and curved cells.
