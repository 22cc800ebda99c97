//! A checkpoint of version 2, which every release must open whole. Never write the file again: if
//! this test fails, the reader must learn to translate.

use meshloom::io;

use super::*;
use crate::fixtures::{Parts, on_ranks};

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/version2.loom");
const LINEAR: Polynomial = Polynomial { degree: 1, seed: 2 };

/// Hexahedra, prisms and tetrahedra with quadratic curves, in three parts.
fn check<T: Topology>(mesh: &Parts<T>) {
    mesh.validate().unwrap();
    assert_eq!((mesh.part_count(), mesh.curved_basis()), (3, Some(Basis::lagrange(2))));
    assert!((mesh.inspect().unwrap().curved_measure.unwrap() - 62.0 / 72.0).abs() < 1e-14);
    for (name, basis) in
        [("cubic", Basis::lagrange(3)), ("broken", Basis::lagrange(2).discontinuous())]
    {
        let field = mesh.field(name).unwrap();
        assert_eq!(mesh.basis(field), Ok(Some(basis)));
        mesh.parts().iter().for_each(|part| assert_is(part, field, LINEAR));
    }
    let label = mesh.field::<f64>("material").unwrap();
    let schema = mesh.template().attached().column(label.column()).unwrap().schema();
    assert_eq!((mesh.is_label(label), schema.stored_as.as_deref()), (Ok(true), Some("i16")));
    for (part, cell) in
        mesh.parts().iter().flat_map(|part| part.cells().map(move |cell| (part, cell)))
    {
        assert_eq!(part.values_at(label, cell).unwrap(), [part.classification(cell).tag as f64]);
    }
}

#[test]
fn a_checkpoint_with_bases_curves_and_labels_opens_whole() {
    assert_eq!(std::fs::read(SAMPLE).unwrap()[8], 2);
    on_ranks(2, 0, |comm| {
        check::<Full<Mixed<U3>>>(&io::read_distributed(comm, SAMPLE).unwrap());
        check::<Reduced<Mixed<U3>>>(&io::read_distributed(comm, SAMPLE).unwrap());
    });
}
