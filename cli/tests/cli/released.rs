//! What scripts and files of the first release rely on. Never change what these tests expect, nor
//! write the files in `cli/tests/release` again.

use std::{fs, path::Path};

use serde_json::{Map, Value};

use crate::shell::*;

const OPTIONS: [(&str, &str); 10] = [
    ("info", ""),
    ("check", ""),
    ("convert", "--output"),
    ("box", "--cells --shape --periodic --low --high --output"),
    (
        "distribute",
        "--output --method --local --assignment --weights --keep-layers --balance --tolerance --reorder --ghost-layers --ghost-bridge --ghost-dim --ghost-periodic",
    ),
    ("refine", "--uniform --size --max-cells --predict --output"),
    ("estimate", "--field --target --gradient --output"),
    ("intersect", "--output"),
    ("transfer", "--field --to --bounded --output"),
    (
        "draw",
        "--color --view --explode --output --ghost-layers --ghost-bridge --ghost-dim --ghost-periodic",
    ),
];

#[test]
fn every_option_is_still_there() {
    let shell = Shell::new();
    for (command, own) in OPTIONS {
        let help = shell.exits(0, &format!("{command} -h")).0;
        let listed = |option| {
            help.lines().any(|line| {
                line.split_whitespace().take(2).any(|word| word.split('[').next() == Some(option))
            })
        };
        for option in own.split_whitespace().chain(["--parts", "--topology", "--threads", "--json"])
        {
            assert!(listed(option), "{command} {option}");
        }
    }
}

/// Reports may gain keys.
fn holds(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => old.iter().all(|(key, old)| holds(old, &new[key])),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(a, b)| holds(a, b))
        }
        _ if old.is_f64() => (number(old) - number(new)).abs() < 1e-12,
        _ => old == new,
    }
}

#[test]
fn its_checkpoints_open_with_the_same_report_and_can_be_saved_again() {
    let (shell, folder) =
        (Shell::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release"));
    let reports: Map<_, _> =
        serde_json::from_slice(&fs::read(folder.join("reports.json")).unwrap()).unwrap();
    assert_eq!(reports.len(), 4);
    for (name, old) in reports {
        shell.write(&name, fs::read(folder.join(&name)).unwrap());
        shell.exits(0, &format!("convert {name} --topology reduced -o again.loom"));
        for new in [&name, "again.loom"].map(|file| shell.json(&format!("info {file}"))) {
            assert!(holds(&old, &new), "{name}: {new}");
        }
    }
}
