//! A scratch folder to run commands in, and files that are made and read without meshloom.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_meshloom");

pub fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/meshes").join(name)
}

pub struct Shell(tempfile::TempDir);

impl Shell {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `grid.vtu`: the unit square in 128 triangles, numbered row by row. Its point data are
    /// `linear` = 1 + 2x + 3y, `curved` = x² + y² and `flow` = (x, 2, 0). Its cell data are `load`,
    /// 9 in the lowest two rows and 1 above, `h` = 0.1 and `negative` = -1.
    pub fn with_grid() -> Self {
        let points: Vec<_> =
            (0..81).map(|i| [f64::from(i % 9) / 8.0, f64::from(i / 9) / 8.0]).collect();
        let array = |kind: &str, name: &str, width: usize, values: Vec<f64>| {
            let text = values.iter().map(f64::to_string).collect::<Vec<_>>().join(" ");
            format!(
                r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{width}" format="ascii">{text}</DataArray>"#
            )
        };
        let on_points = |name, of: fn(f64, f64) -> Vec<f64>| {
            array(
                "Float64",
                name,
                of(0.0, 0.0).len(),
                points.iter().flat_map(|&[x, y]| of(x, y)).collect(),
            )
        };
        let on_cells = |kind, name, of: fn(f64) -> f64| {
            array(kind, name, 1, (0..128).map(f64::from).map(of).collect())
        };
        let corners =
            (0..64).flat_map(|i| [0, 1, 10, 0, 10, 9].map(|step| f64::from(i + i / 8 + step)));
        let text = [
            r#"<VTKFile type="UnstructuredGrid"><UnstructuredGrid>"#,
            r#"<Piece NumberOfPoints="81" NumberOfCells="128"><Points>"#,
            &on_points("Points", |x, y| vec![x, y, 0.0]),
            "</Points><Cells>",
            &array("Int64", "connectivity", 1, corners.collect()),
            &on_cells("Int64", "offsets", |cell| 3.0 * (cell + 1.0)),
            &on_cells("UInt8", "types", |_| 5.0),
            "</Cells><PointData>",
            &on_points("linear", |x, y| vec![1.0 + 2.0 * x + 3.0 * y]),
            &on_points("curved", |x, y| vec![x * x + y * y]),
            &on_points("flow", |x, _| vec![x, 2.0, 0.0]),
            "</PointData><CellData>",
            &on_cells("Float64", "load", |cell| if cell < 32.0 { 9.0 } else { 1.0 }),
            &on_cells("Float64", "h", |_| 0.1),
            &on_cells("Float64", "negative", |_| -1.0),
            "</CellData></Piece></UnstructuredGrid></VTKFile>",
        ];
        let shell = Self::new();
        shell.write("grid.vtu", text.join("\n"));
        shell
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The bytes of every file in a folder, hidden ones too.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let file = |entry: fs::DirEntry| {
            (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap_or_default())
        };
        entries.map(file).collect()
    }

    /// Splits `line` at spaces. A word that starts with `@` names an example mesh.
    pub fn command(&self, line: &str) -> Command {
        let words =
            line.split_whitespace().map(|word| word.strip_prefix('@').map_or(word.into(), example));
        let mut command = Command::new(BINARY);
        command.args(words).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a command that must exit with `code`.
    #[track_caller]
    pub fn exits(&self, code: i32, line: &str) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(line).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(status.code(), Some(code), "{line}\n{stdout}{stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.exits(0, &format!("{line} --json")).0).unwrap()
    }

    /// The command must exit with `code`, name the `cause` and report nothing.
    #[track_caller]
    pub fn refuses(&self, code: i32, line: &str, cause: &str) {
        let (stdout, stderr) = self.exits(code, line);
        assert!(stdout.is_empty() && stderr.contains(cause), "{line}\n{stdout}{stderr}");
    }

    /// The first component of a field in a Gmsh file.
    pub fn values(&self, file: &str, field: &str) -> Vec<f64> {
        let text = self.read(file);
        let section = text.split_once(&format!("Data\n1\n\"{field}\"\n")).unwrap().1;
        let rows = section.lines().take_while(|line| !line.starts_with('$'));
        let values = rows.filter_map(|row| row.split(' ').nth(1)?.parse::<f64>().ok());
        // The boundary elements come first, and have no value.
        values.skip_while(|value| value.is_nan()).collect()
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64) {
    assert!((number(value) - expected).abs() < 1e-12, "{value} is not {expected}");
}

/// What must not depend on parts, ghosts, order or format.
#[track_caller]
pub fn assert_same_mesh(report: &Value, expected: &Value) {
    for key in ["dimension", "entities", "cells", "boundary"] {
        assert_eq!(report[key], expected[key], "{key} in {report}");
    }
    assert_near(&report["measure"], number(&expected["measure"]));
}

pub fn facts() -> Value {
    serde_json::from_slice(&fs::read(example("facts.json")).unwrap()).unwrap()
}
