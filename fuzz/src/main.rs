//! Parses libFuzzer's input as the format that `FORMAT` names, and builds any mesh that it holds. If
//! `RANKS` is set, that many read it in shares, and must get what one does.
#![no_main]

use std::{path::Path, sync::LazyLock};

use meshloom::io::{MeshFile, ReadOptions};
use meshloom::prelude::*;
use meshloom::{Key, Result};

static FORMAT: LazyLock<String> = LazyLock::new(|| std::env::var("FORMAT").expect("set FORMAT"));
static RANKS: LazyLock<Option<usize>> = LazyLock::new(|| std::env::var("RANKS").ok()?.parse().ok());

type Solid = Full<Mixed<U3>>;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = MeshFile::from_bytes(&FORMAT, bytes).ok().flatten();
    // Tens of thousands of empty parts are sound, but slow.
    if file.as_ref().is_some_and(|file| file.part_count() > 64) {
        return;
    }
    let _ = match (*RANKS, file) {
        (Some(ranks), _) => return compare(bytes, ranks),
        (_, None) => return,
        (_, Some(file)) => match file.dimension() {
            3 => file.build_distributed::<Solid, &dyn Communicator>(&Serial).map(drop),
            2 => file.build::<Reduced<Mixed<U2>, Space<U3>>>().map(drop),
            _ => file.build::<Full<Mixed<U1>, Space<U3>>>().map(drop),
        },
    };
});

fn compare(bytes: &[u8], ranks: usize) {
    let path = std::env::temp_dir().join(format!("meshloom-{}.{}", std::process::id(), *FORMAT));
    std::fs::write(&path, bytes).unwrap();
    let whole = meshloom::io::read::<Solid>(&path).map(|mesh| facts(&mesh));
    let shares = Mock::new(ranks).run(|comm| Ok(in_parts(&comm, &path))).unwrap();
    std::fs::remove_file(&path).unwrap();
    let mut all = shares.into_iter().collect::<Result<Vec<_>>>().map(|all| all.concat());
    all.iter_mut().for_each(|all| all.sort());
    all.iter_mut().for_each(Vec::dedup);
    assert!(all.ok() == whole.ok(), "the ranks read another mesh");
}

fn in_parts(comm: &dyn Communicator, path: &Path) -> Result<Vec<(Key, ModelEntity, bool)>> {
    let file = MeshFile::open_distributed_with(&comm, path, &ReadOptions::default().split_into(3))?;
    let mesh: Distributed<Solid, _> = file.build_distributed(comm)?;
    Ok(mesh.parts().iter().flat_map(|part| facts(part)).collect())
}

/// Each entity with its class and direction, ascending.
fn facts(mesh: &Mesh<Solid>) -> Vec<(Key, ModelEntity, bool)> {
    let all = (0..4).flat_map(|dimension| mesh.entities(dimension));
    let mut all: Vec<_> =
        all.map(|own| (mesh.key(own), mesh.classification(own), mesh.is_reversed(own))).collect();
    all.sort();
    all
}
