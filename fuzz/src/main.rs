//! Parses libFuzzer's input as the format that `FORMAT` names, and builds any mesh that it holds.
#![no_main]

use std::sync::LazyLock;

use meshloom::io::MeshFile;
use meshloom::prelude::*;

static FORMAT: LazyLock<String> = LazyLock::new(|| std::env::var("FORMAT").expect("set FORMAT"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(Some(file)) = MeshFile::from_bytes(&FORMAT, bytes) else { return };
    // Tens of thousands of empty parts are sound, but slow.
    if file.part_count() <= 64 {
        let _ = match file.dimension() {
            3 => file.build_distributed::<Full<Mixed<U3>>, _>(Serial).map(drop),
            2 => file.build::<Reduced<Mixed<U2>, Space<U3>>>().map(drop),
            _ => file.build::<Full<Mixed<U1>, Space<U3>>>().map(drop),
        };
    }
});
