//! Files that give each cell a part.

use meshloom::io::read_assignment;

use super::{Scratch, resaved};
use crate::fixtures::assert_refused;

#[test]
fn every_ordinary_spelling_gives_the_same_parts() {
    let scratch = Scratch::new();
    let others =
        ["# parts\n0\n12 % twelve\n3", "0.0e+00\n1.2e+01\n+3.\n", "\"0\",\n\"12\";;\n003\n"];
    for bytes in resaved("0\n12\n3\n").into_iter().chain(others.map(Vec::from)) {
        assert_eq!(
            read_assignment(scratch.file("parts.txt", &bytes)),
            Ok(vec![0, 12, 3]),
            "{bytes:?}"
        );
    }
}

#[test]
fn anything_else_is_refused_with_its_line() {
    let scratch = Scratch::new();
    for line in ["-1", "1.5", "1 2", "1,2", "part", "nan", "99999999999"] {
        let path = scratch.file("parts.txt", format!("0\n\n{line}\n"));
        assert_refused(read_assignment(path), "parts.txt: line 3: expected one part number");
    }
    assert_refused(read_assignment(scratch.path("absent.txt")), "absent.txt: cannot read");
}
