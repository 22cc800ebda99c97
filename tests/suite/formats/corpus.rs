//! The files of other projects, against what Gmsh, VTK or meshio finds in them.

use serde_json::{Value, json};

use super::*;

fn facts_of<T: Topology>(file: MeshFile) -> meshloom::Result<(Value, f64)> {
    let mesh: Mesh<T> = file.build()?;
    mesh.validate()?;
    let mut cells = BTreeMap::new();
    mesh.cells().for_each(|cell| *cells.entry(mesh.shape(cell).to_string()).or_insert(0) += 1);
    Ok((json!(cells), mesh.cells().map(|cell| mesh.measure(cell)).sum()))
}

fn check(path: &Path, expected: &Value) -> Result<(), Box<dyn std::error::Error>> {
    let file = MeshFile::open(path)?;
    let (cells, measure) = match file.dimension() {
        1 => facts_of::<Full<Simplex<U1>, Space<U3>>>(file),
        2 => facts_of::<Full<Mixed<U2>, Space<U3>>>(file),
        _ => facts_of::<Solid>(file),
    }?;
    // VTK found this one after rounding its doubles to single precision.
    let tolerance = if path.ends_with("blockcylinder-50.xmf") { f32::EPSILON.into() } else { 1e-9 };
    match expected["measure"].as_f64() {
        Some(right) if cells != expected["cells"] || (measure / right - 1.0).abs() > tolerance => {
            Err(format!("{}: {cells} and {measure}, not {expected}", path.display()).into())
        }
        _ => Ok(()),
    }
}

#[test]
#[ignore = "needs MESHLOOM_PUBLIC"]
fn the_public_corpus_has_its_true_cells_and_measures() {
    let folder = PathBuf::from(std::env::var_os("MESHLOOM_PUBLIC").expect("set MESHLOOM_PUBLIC"));
    let facts = fs::read(folder.join("facts.json")).unwrap();
    let mut facts: BTreeMap<String, Value> = serde_json::from_slice(&facts).unwrap();
    // It holds the arrays of an XDMF file.
    facts.retain(|name, _| !name.ends_with(".h5"));
    let failures = facts.iter().filter_map(|(name, facts)| check(&folder.join(name), facts).err());
    let failures: Vec<_> = failures.map(|failure| failure.to_string()).collect();
    assert!(facts.len() > 70 && failures.is_empty(), "{}", failures.join("\n"));
}
