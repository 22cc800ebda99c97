use super::{keeping::*, *};

#[test]
fn every_shape_keeps_its_groups_fields_and_ids() {
    let folder = Scratch::new();
    let mut mesh = example::<Solid>("mixed.msh");
    add_fields(&mut mesh);
    io::write(&mesh, folder.path("a.exo")).unwrap();
    let copy: Mesh<Solid> = read(folder.path("a.exo"));
    assert_same_groups(&copy, &mesh);
    assert_fields(&copy, ["position", "height"]);
    let centres = |mesh: &Mesh<Solid>| -> BTreeMap<_, _> {
        mesh.cells().map(|cell| (mesh.cell_id(cell), mesh.center(cell))).collect()
    };
    assert_eq!(centres(&copy), centres(&mesh));
}

#[test]
fn groups_of_every_kind_are_kept() {
    assert_keeps_groups_of_every_kind("a.e");
}

#[test]
fn curved_cells_of_every_shape_are_kept() {
    assert_keeps_curved_cells("a.e");
}

#[test]
fn steps_are_added_after_a_new_mesh_and_after_a_restart() {
    let folder = assert_keeps_steps("run.e");
    assert!(folder.path("run.e-s0002").exists() && !folder.path("run.e-s0003").exists());
    assert_eq!(MeshFile::open(folder.path("run.e-s0002")).unwrap().times(), [1.5]);
    io::write(&example::<Plane>("quads.msh"), folder.path("run.e")).unwrap();
    assert!(MeshFile::open(folder.path("run.e")).unwrap().times().is_empty());
}

#[test]
fn a_step_that_was_cut_short_is_not_there() {
    let (folder, mut mesh) = (Scratch::new(), square(2));
    let path = folder.path("a.e");
    add_step(&mut mesh, &path, 0.0);
    let before = fs::read(&path).unwrap();
    add_step(&mut mesh, &path, 1.0);
    let after = fs::read(&path).unwrap();
    // A kill leaves the old count of steps, and the start of the new one.
    folder.file("a.e", [&before, &after[before.len()..after.len() - 9]].concat());
    assert_steps(&path, &[(0.0, 4)]);
    add_step(&mut mesh, &path, 1.0);
    assert_eq!(fs::read(&path).unwrap(), after);
}

fn sample() -> Vec<u8> {
    let (folder, mut mesh) = (Scratch::new(), parse::<Solid>("a.inp", EVERY_GROUP));
    add_fields(&mut mesh);
    io::write(&mesh, folder.path("a.e")).unwrap();
    fs::read(folder.path("a.e")).unwrap()
}

#[test]
fn bad_files_are_refused_with_their_cause() {
    let (folder, sample) = (Scratch::new(), sample());
    let edited = |old: &str, new: &str| {
        let at = sample.windows(old.len()).position(|own| own == old.as_bytes()).unwrap();
        folder.file("a.e", [&sample[..at], new.as_bytes(), &sample[at + old.len()..]].concat())
    };
    assert_refused(MeshFile::open(edited("CDF", "ABC")), "a.e: this is not a netCDF file");
    assert_refused(MeshFile::open(edited("num_dim", "num_lat")), "this is not Exodus II");
    assert_refused(MeshFile::open(edited("TETRA", "nfacE")), "polyhedra");
    assert_refused(MeshFile::open(edited("TETRA", "WEDGE")), "WEDGE cannot have 4 nodes");
    assert_refused(MeshFile::open(edited("coordy", "coordw")), "coordy is missing");
    assert_refused(MeshFile::open(folder.file("a.e", &sample[..sample.len() - 1])), "cut short");
}

#[test]
fn no_damage_causes_a_panic() {
    assert_survives_damage("exo", &sample());
}
