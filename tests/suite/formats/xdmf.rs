use super::{keeping::*, *};

/// As DOLFINx writes a mesh, its tags and two functions.
const TAGGED: &str = r#"<?xml version="1.0"?>
<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" [ <!ENTITY Cells "0 1 2  0 2 3"> ]>
<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude"><Domain>
<Grid Name="mesh" GridType="Uniform">
  <Topology TopologyType="Triangle" NumberOfElements="2"><DataItem Dimensions="2 3" NumberType="Int">&Cells;</DataItem></Topology>
  <Geometry GeometryType="XY"><DataItem Dimensions="4 2">0 0 2 0 2 1 0 3</DataItem></Geometry>
</Grid>
<Grid Name="facets" GridType="Uniform">
  <xi:include xpointer="xpointer(/Xdmf/Domain/Grid[@GridType='Uniform'][1]/Geometry)"/>
  <Topology TopologyType="PolyLine" NodesPerElement="2"><DataItem Dimensions="2 2" NumberType="Int">1 0 3 0</DataItem></Topology>
  <Attribute Name="facets" Center="Cell"><DataItem Dimensions="2 1" NumberType="Int">5 6</DataItem></Attribute>
</Grid>
<Grid Name="cells" GridType="Uniform">
  <Geometry Reference="/Xdmf/Domain/Grid[1]/Geometry"/>
  <Topology TopologyType="Triangle"><DataItem Dimensions="1 3" NumberType="Int">3 0 2</DataItem></Topology>
  <Attribute Name="cells" Center="Cell"><DataItem Dimensions="1 1" NumberType="Int">9</DataItem></Attribute>
</Grid>
<Grid Name="u" GridType="Collection" CollectionType="Temporal">
  <Grid><xi:include xpointer="xpointer(//Grid[@Name=&quot;mesh&quot;]/*[self::Topology or self::Geometry])"/>
    <Time Value="0.5"/><Attribute Name="u" Center="Node"><DataItem Dimensions="4 1">1 2 3 4</DataItem></Attribute></Grid>
  <Grid><xi:include xpointer="element(/1/1/1/1)"/><xi:include xpointer="element(/1/1/1/2)"/>
    <Time Value="2"/><Attribute Name="u" Center="Node"><DataItem Dimensions="4 1">5 6 7 8</DataItem></Attribute></Grid>
</Grid>
<Grid Name="p" GridType="Collection" CollectionType="Temporal">
  <Time TimeType="List"><DataItem Dimensions="1">2</DataItem></Time>
  <Grid><xi:include xpointer="xpointer(/Xdmf/Domain/Grid[1]/*)"/>
    <Attribute Name="p" Center="Cell"><DataItem ItemType="HyperSlab" Dimensions="1 2">
      <DataItem Dimensions="3 2">1 0 1 2 1 2</DataItem><DataItem Dimensions="2 3">0 0 0 10 0 20</DataItem>
    </DataItem></Attribute></Grid>
</Grid>
</Domain></Xdmf>"#;

fn values(mesh: &Mesh<Plane>, name: &str, dimension: usize) -> Vec<f64> {
    mesh.values(mesh.field(name).unwrap(), dimension).unwrap().into()
}

#[test]
fn tags_are_groups_and_series_are_steps() {
    let folder = Scratch::new();
    let path = folder.file("a.xdmf", TAGGED);
    let mesh: Mesh<Plane> = read(&path);
    assert_eq!(groups(&mesh), [((1, 5), (1, 2.0)), ((1, 6), (1, 3.0)), ((2, 9), (1, 3.0))].into());
    assert_eq!(
        [values(&mesh, "u", 0), values(&mesh, "p", 2)],
        [&[5.0, 6.0, 7.0, 8.0][..], &[10.0, 20.0]]
    );
    let first = open_step(&path, 0);
    assert_eq!(first.times(), [0.5, 2.0]);
    assert!(first.notices().concat().contains("\"p\" has no step"));
    assert_eq!(values(&first.build().unwrap(), "u", 0), [1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn pieces_are_joined_and_raw_arrays_are_read() {
    let piece = |seek, cell| {
        format!(
            r#"<Grid><Topology Type="Mixed"><DataItem>{cell}</DataItem></Topology><Geometry Type="XY">
            <DataItem Format="Binary" Endian="Big" Seek="{seek}" Dimensions="4 2">a&amp;b.raw</DataItem></Geometry></Grid>"#
        )
    };
    let (folder, pieces) = (Scratch::new(), piece(0, "5 0 2 3 1") + &piece(16, "3 3 0 2 1"));
    folder.file(
        "a&b.raw",
        [0., 0., 0., 1., 1., 0., 1., 1., 5., 0., 9., 9.].map(f32::to_be_bytes).concat(),
    );
    let text =
        format!(r#"<Xdmf><Domain><Grid GridType="Collection">{pieces}</Grid></Domain></Xdmf>"#);
    let mesh: Mesh<Plane> = read(folder.file("a.xmf", text));
    assert_eq!(
        (mesh.count(0), mesh.cells().map(|cell| mesh.measure(cell)).collect()),
        (5, vec![1.0, 2.0])
    );
}

#[test]
fn every_shape_keeps_its_groups_and_fields() {
    let (folder, mut mesh) = (Scratch::new(), example::<Solid>("mixed.msh"));
    add_fields(&mut mesh);
    for path in ["a:b c.xdmf", "inline.xmf"].map(|name| folder.path(name)) {
        io::write(&mesh, &path).unwrap();
        let copy: Mesh<Solid> = read(&path);
        assert_same_groups(&copy, &mesh);
        assert_fields(&copy, ["position", "height"]);
    }
    assert!(!folder.path("inline.h5").exists());
    fs::remove_file(folder.path("a:b c.h5")).unwrap();
    assert_refused(MeshFile::open(folder.path("a:b c.xdmf")), "the file \"a:b c.h5\" is missing");
}

#[test]
fn groups_of_every_kind_are_kept() {
    assert_keeps_groups_of_every_kind("a.xdmf");
}

#[test]
fn curved_cells_of_every_shape_are_kept() {
    assert_keeps_curved_cells("a.xdmf");
}

#[test]
fn steps_are_added_after_a_new_mesh_and_after_a_restart() {
    let folder = assert_keeps_steps("run.xdmf");
    let meshes = [0, 1, 2, 3].map(|step| folder.path(&format!("run_mesh_{step}.h5")).exists());
    assert_eq!(meshes, [true, false, true, false]);
    let foreign = folder.file("other.xdmf", TAGGED);
    assert_refused(
        io::write_with(&square(1), &foreign, &io::WriteOptions::default().append_step(3.0)),
        "a series that meshloom wrote",
    );
    assert_eq!(fs::read_to_string(foreign).unwrap(), TAGGED);
}

#[test]
fn bad_files_are_refused_with_their_cause() {
    let edits = [
        ["\"Triangle\"", "\"2DSMesh\"", "line 5: structured grids"],
        ["\"XY\"", "\"VXVY\"", "structured grids"],
        [
            "\"Triangle\"><DataItem Dimensions=\"1 3\" NumberType=\"Int\">3",
            "\"Mixed\"><DataItem>16",
            "polyhedra",
        ],
        ["NumberOfElements=\"2\"", "NumberOfElements=\"3\"", "2 elements, and not 3"],
        ["\"4 2\"", "\"1000000000000 2\"", "has 8 numbers"],
        ["2 1 0 3<", "2 1 0 nan<", "not finite"],
        ["1 0 3 0", "1 0 4 0", "point 4 does not exist"],
        ["\"4 1\">5 6 7 8", "\"3 1\">5 6 7", "no row for each of 4"],
        ["\"/Xdmf/Domain/Grid[1]/Geometry", "\"/Xdmf/Domain/Grid[3]/Geometry", "circular"],
        ["\"/Xdmf/Domain/Grid[1]/Geometry", "\"/Xdmf/Domain/Grid[9]/Geometry", "leads to nothing"],
        ["1 0 1 2 1 2", "1 1 1 2 1 2", "goes past its array"],
        [
            "\"4 2\">0 0 2 0 2 1 0 3",
            "\"4 2\" Format=\"HDF\">a.xdmf:/x",
            "cannot read the HDF5 data",
        ],
    ];
    assert_edits_refused("a.xdmf", TAGGED, &edits);
}

#[test]
fn no_damage_causes_a_panic() {
    assert_survives_damage("xdmf", TAGGED.as_bytes());
}
