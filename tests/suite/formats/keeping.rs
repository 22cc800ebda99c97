//! What both Exodus and XDMF must keep of a mesh that they write.

use meshloom::basis::Basis;
use meshloom::io::{ReadOptions, Step, WriteOptions};

use super::*;

/// Groups of cells that overlap and have several shapes, of sides on the boundary and inside, of
/// edges and of a beam that bounds nothing; and a set of vertices.
pub const EVERY_GROUP: &str =
    "*NODE\n1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n5,0,0,1\n6,0,-2,0\n7,0,0,5\n8,0,0,-3
*ELEMENT,TYPE=C3D5,ELSET=all\n1,1,2,3,4,5
*ELEMENT,TYPE=C3D4,ELSET=all\n2,2,1,6,5
*ELEMENT,TYPE=T3D2,ELSET=beam & rim\n3,5,7\n4,1,2
*ELEMENT,TYPE=T3D2\n5,1,8
*ELSET,ELSET=<tip>\n2
*SURFACE,NAME=skin\nall
*SURFACE,NAME=floor\n1,S1\n1,S2
*NSET,NSET=pins\n1,6";

#[track_caller]
pub fn assert_same_groups<T: Topology>(copy: &Mesh<T>, mesh: &Mesh<T>) {
    let all = |mesh: &Mesh<T>| -> Vec<_> {
        let groups = mesh.model().groups().iter().filter(|group| !group.name.is_empty());
        groups.map(|group| (group.name.clone(), group.tag, extent(mesh, &group.entities))).collect()
    };
    assert!(all(mesh).len() > 1);
    assert_eq!(all(copy), all(mesh));
    assert!((0..=T::DIMENSION).all(|dimension| copy.count(dimension) == mesh.count(dimension)));
}

pub fn assert_keeps_groups_of_every_kind(name: &str) {
    fn copy<T: Topology>(mesh: Mesh<T>, name: &str) -> Mesh<T> {
        let folder = Scratch::new();
        io::write(&mesh, folder.path(name)).unwrap();
        let copy = read(folder.path(name));
        assert_same_groups(&copy, &mesh);
        copy
    }
    assert_eq!(set_size(&copy(parse::<Solid>("a.inp", EVERY_GROUP), name), "pins"), 2);
    copy(example::<Plane>("quads.msh"), name);
    let shell = "*NODE\n1,0\n2,1\n3,1,2\n4,0,2\n5,0,0,3\n*ELEMENT,TYPE=S4\n1,1,2,3,4\n*ELEMENT,TYPE=S3\n2,2,1,5
        *SURFACE,NAME=a\n1,E2\n*SURFACE,NAME=b\n2,E2";
    copy(parse::<Full<Mixed<U2>, Space<U3>>>("a.inp", shell), name);
    let rod = "*NODE\n1,0\n2,1\n3,3\n*ELEMENT,TYPE=T2D2,ELSET=rod\n1,1,2\n2,2,3\n*SURFACE,NAME=tip\n2,END2";
    copy(parse::<Full<Simplex<U1>, Space<U3>>>("a.inp", rod), name);
}

pub fn assert_keeps_curved_cells(name: &str) {
    let (folder, options) = (Scratch::new(), WriteOptions::default().high_order());
    let bend = |[x, y, z]: [f64; 3]| [x + 0.01 * y * y, y + 0.02 * z * z, z + 0.03 * x * x];
    for shape in [Shape::Tetrahedron, Shape::Hexahedron, Shape::Prism, Shape::Pyramid] {
        let mut builder = Builder::new(shape.reference_points().into());
        let mut mesh: Mesh<Solid> =
            builder.elements(shape, 0..shape.corner_count(), None).build().unwrap();
        let basis =
            if shape == Shape::Pyramid { Basis::serendipity(2) } else { Basis::lagrange(2) };
        mesh.curve(basis, |_, _, point| bend(point)).unwrap();
        io::write_with(&mesh, folder.path(name), &options).unwrap();
        let copy: Mesh<Solid> = read(folder.path(name));
        let [found, right] = [copy, mesh].map(|mesh| {
            mesh.cell_maps().of(mesh.cells().next().unwrap()).unwrap().position([0.3, 0.2, 0.1])
        });
        assert!(right[2] != 0.1 && (0..3).all(|i| (found[i] - right[i]).abs() < 1e-14), "{shape}");
    }
}

pub fn square(side: usize) -> Mesh<Plane> {
    let mut mesh: Mesh<Plane> = BoxMesh::new(&[side, side]).build().unwrap();
    mesh.add_field::<f64>("flow", Layout::vertices().vector(2)).unwrap();
    mesh
}

/// Its field tells the time.
pub fn add_step(mesh: &mut Mesh<Plane>, path: &Path, time: f64) {
    let flow = mesh.field::<f64>("flow").unwrap();
    mesh.fill(flow, |mesh, vertex, row| row.copy_from_slice(&[time, mesh.center(vertex)[0]]))
        .unwrap();
    io::write_with(mesh, path, &WriteOptions::default().append_step(time)).unwrap();
}

pub fn open_step(path: &Path, step: usize) -> MeshFile {
    let options = ReadOptions::default().step(Step::Index(step));
    MeshFile::open_with(path, &options).unwrap()
}

/// Each step has its time and its count of cells.
#[track_caller]
pub fn assert_steps(path: &Path, steps: &[(f64, usize)]) {
    for (step, &(time, cells)) in steps.iter().enumerate() {
        let file = open_step(path, step);
        assert!(file.times().iter().eq(steps.iter().map(|step| &step.0)), "{:?}", file.times());
        let mesh: Mesh<Plane> = file.build().unwrap();
        let flow = mesh.field::<f64>("flow").unwrap();
        assert_eq!(mesh.count(2), cells);
        assert!(
            mesh.vertices()
                .all(|v| mesh.values_at(flow, v).unwrap() == [time, mesh.position(v)[0]])
        );
    }
}

pub fn assert_keeps_steps(name: &str) -> Scratch {
    let folder = Scratch::new();
    let path = folder.path(name);
    let run = |steps: &[(f64, usize)]| {
        steps.iter().for_each(|&(time, side)| add_step(&mut square(side), &path, time))
    };
    run(&[(0.0, 2), (1.0, 2), (2.0, 2), (3.0, 3), (4.0, 3), (5.0, 1)]);
    assert_steps(&path, &[(0.0, 4), (1.0, 4), (2.0, 4), (3.0, 9), (4.0, 9), (5.0, 1)]);
    run(&[(3.5, 3)]);
    assert_steps(&path, &[(0.0, 4), (1.0, 4), (2.0, 4), (3.0, 9), (3.5, 9)]);
    run(&[(1.5, 4)]);
    assert_steps(&path, &[(0.0, 4), (1.0, 4), (1.5, 16)]);
    folder
}
