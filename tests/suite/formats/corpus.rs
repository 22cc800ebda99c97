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
    match expected["measure"].as_f64() {
        Some(right) if cells != expected["cells"] || (measure / right - 1.0).abs() > 1e-9 => {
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
    // VTK found the measure of the one after rounding its points to single precision, which the XML
    // asks for by leaving out the Precision. The other is the same mesh.
    let exact = facts["exodus/petsc/blockcylinder-50.exo"].clone();
    facts.insert("xdmf/petsc/blockcylinder-50.xmf".into(), exact);
    let failures = facts.iter().filter_map(|(name, facts)| check(&folder.join(name), facts).err());
    let failures: Vec<_> = failures.map(|failure| failure.to_string()).collect();
    assert!(facts.len() > 70 && failures.is_empty(), "{}", failures.join("\n"));
}
