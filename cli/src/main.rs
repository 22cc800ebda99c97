//! The `meshloom` command.

fn main() {}
