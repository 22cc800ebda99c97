//! Links Zoltan, which Debian calls `trilinos_zoltan` and its own build calls `zoltan`.

use std::{env, ffi::OsString, path::Path, process::Command};

const NAMES: [&str; 2] = ["zoltan", "trilinos_zoltan"];

/// `ZOLTAN_LIB_DIR` names a folder to look in, and `ZOLTAN_LIB` the library.
pub fn link() {
    let variable = |name: &str| {
        println!("cargo::rerun-if-env-changed={name}");
        env::var_os(name).filter(|value| !value.is_empty())
    };
    let (folder, name) = (variable("ZOLTAN_LIB_DIR"), variable("ZOLTAN_LIB"));
    if let Some(folder) = &folder {
        println!("cargo::rustc-link-search=native={}", folder.display());
    }
    let name = name.unwrap_or_else(|| OsString::from(find(folder.as_deref().map(Path::new))));
    println!("cargo::rustc-link-lib={}", name.display());
}

/// The name that is in `folder`, or else that the C compiler finds. Failing both it is Zoltan's own,
/// since the linker may know of more places.
pub fn find(folder: Option<&Path>) -> &'static str {
    let first = |exists: &dyn Fn(&str) -> bool| {
        let file = |name, ending| exists(&format!("lib{name}.{ending}"));
        NAMES.into_iter().find(|&name| ["so", "a", "dylib"].iter().any(|ending| file(name, ending)))
    };
    let in_folder = folder.and_then(|folder| first(&|file| folder.join(file).exists()));
    in_folder.or_else(|| first(&compiler_finds)).unwrap_or(NAMES[0])
}

/// A compiler that does not find the file prints its bare name.
fn compiler_finds(file: &str) -> bool {
    let asked = Command::new("cc").arg(format!("-print-file-name={file}")).output();
    asked.is_ok_and(|answer| answer.stdout.starts_with(b"/"))
}
