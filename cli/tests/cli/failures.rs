//! Bad usage, bad input and closed streams.

use std::{fs, io};

use crate::shell::*;

#[test]
fn bad_usage_exits_with_2() {
    let shell = Shell::with_grid();
    for (line, cause) in [
        ("", "Usage"),
        ("destribute grid.vtu", "distribute"),
        ("info", "<MESH>"),
        ("info grid.vtu --parts 0", "--parts"),
        ("info grid.vtu --parts 99999999999999999999", "--parts"),
        ("info grid.vtu --threads 0", "--threads"),
        ("info grid.vtu --topology half", "reduced"),
        ("convert grid.vtu", "--output"),
        ("box --cells 2,0 -o a.msh", "--cells"),
        ("box --cells 2,2,2,2 -o a.msh", "one to three"),
        ("box --cells 2,2 --periodic z -o a.msh", "no axis z"),
        ("box --cells 2,2 --high 1 -o a.msh", "as many"),
        ("box --cells 2 --high nan -o a.msh", "a number"),
        ("distribute grid.vtu --method rcb", "--parts"),
        ("distribute grid.vtu --local", "--parts"),
        ("distribute grid.vtu --parts 2 --assignment a.txt", "cannot be used"),
        ("distribute grid.vtu --balance vertex>>cell", "--balance"),
        ("distribute grid.vtu --balance cell --tolerance 0.05", "at least 1"),
        ("distribute grid.vtu --tolerance 1.1", "--balance"),
        ("distribute grid.vtu --ghost-bridge edge", "--ghost-layers"),
        ("refine grid.vtu", "--uniform"),
        ("refine grid.vtu --uniform 1 --size h", "cannot be used"),
        ("estimate grid.vtu --field linear --target -1 -o a.vtu", "positive"),
        ("transfer grid.vtu grid.vtu --field linear --to cubic -o a.vtu", "p2"),
        ("draw grid.vtu --view 0,0,0 -o a.svg", "three numbers"),
        ("draw grid.vtu --explode -1 -o a.svg", "from 0"),
    ] {
        shell.refuses(2, line, cause);
    }
    assert_eq!(shell.files(".").len(), 1);
}

#[test]
fn bad_input_exits_with_1_and_names_the_file() {
    let shell = Shell::with_grid();
    shell.write("cut.msh", &fs::read(example("cube.msh")).unwrap()[..50_000]);
    for extension in ["msh", "vtu", "pvtu", "loom", "stl"] {
        shell.write(&format!("empty.{extension}"), "");
        shell.write(
            &format!("noise.{extension}"),
            (0..999u32).map(|i| (i * i % 251) as u8).collect::<Vec<_>>(),
        );
        for name in ["empty", "noise", "missing"].map(|stem| format!("{stem}.{extension}")) {
            shell.refuses(1, &format!("info {name} --json"), &name);
        }
    }
    shell.write("pumi0.smb", "no mesh");
    for (line, cause) in [
        ("info pumi.smb", "pumi0.smb"),
        ("check cut.msh", "cut.msh: line"),
        ("intersect grid.vtu cut.msh", "cut.msh: line"),
        ("info grid.vtu --parts 16000000", "too many"),
        ("convert missing.msh -o a.smb", "a.smb"),
        ("draw missing.msh -o a.png", ".svg"),
        ("convert grid.vtu -o grid.vtu/a.msh", "cannot write"),
        ("box --cells 4000000000,4000000000,4000000000 -o a.msh", "too large"),
        ("box --cells 2 --low 1 --high 1 -o a.msh", "empty"),
    ] {
        shell.refuses(1, line, cause);
    }
}

#[test]
fn check_names_the_entity_that_breaks_a_rule() {
    let shell = Shell::with_grid();
    // The second triangle becomes a copy of the first.
    shell.write("twice.vtu", shell.read("grid.vtu").replace(">0 1 10 0 10 9 ", ">0 1 10 1 10 0 "));
    shell.write(
        "pinched.vtu",
        shell.read("grid.vtu").replace(">0 1 10 0 10 9 ", ">0 1 10 0 10 10 "),
    );
    for topology in ["full", "reduced"] {
        for name in ["twice.vtu", "pinched.vtu"] {
            let (stdout, stderr) = shell.exits(1, &format!("check {name} --topology {topology}"));
            assert!(
                stdout.is_empty() && stderr.contains(name) && stderr.contains("cell"),
                "{stderr}"
            );
        }
    }
}

#[test]
fn closed_streams_change_no_outcome() {
    let shell = Shell::with_grid();
    let closed = || io::pipe().unwrap().1;
    for (line, code) in [
        ("convert @cube_order2.msh -o a.vtu", 0),
        ("info grid.vtu --json", 0),
        ("--help", 0),
        ("completions bash", 0),
        ("info missing.msh", 1),
        ("info", 2),
    ] {
        let status = shell.command(line).stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(status.code(), Some(code), "{line}");
    }
    assert!(shell.path("a.vtu").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_report_that_cannot_be_stored_is_a_failure() {
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let output = Shell::new().command("info @line.msh").stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("standard output"));
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_warns_under_mpirun() {
    let output =
        Shell::new().command("info @line.msh").env("OMPI_COMM_WORLD_RANK", "1").output().unwrap();
    assert!(
        output.status.success()
            && String::from_utf8_lossy(&output.stderr).contains("--features mpi")
    );
}
