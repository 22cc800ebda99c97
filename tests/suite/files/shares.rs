//! Pieces and ranges that each rank reads for itself.

use meshloom::io::{self, ReadOptions, Step};
use meshloom::{Ghost, Holder, Transform, prelude::*};

use super::{foreign::binary_msh, ranges::Alone, *};
use crate::fixtures::{Parts, assert_refused, distribute, on_ranks, sample};
use crate::oracle::{assert_intact, layout, snapshot};

/// With two materials, matches, and data of every kind that pieces hold.
fn rich<T: Topology>() -> Mesh<T> {
    let mut mesh = sample::<T>();
    let on = |x: f64| mesh.vertices().filter(|&v| mesh.position(v)[0] == x).collect::<Vec<_>>();
    let pairs =
        on(0.0).into_iter().zip(on(1.0)).map(|own| [own.0, own.1].map(|v| mesh.vertex_id(v)));
    let shift = Some(Transform::translation([1.0, 0.0, 0.0]));
    mesh.match_vertices(&[meshloom::periodic::VertexPairs::new(pairs.collect(), shift)]).unwrap();
    for (name, basis) in [("u", "p1"), ("k", "p0"), ("jumps", "dp1")] {
        let field = mesh.add_function::<f64>(name, basis.parse().unwrap(), 2).unwrap();
        mesh.interpolate(field, |at, values| values.copy_from_slice(&at[..2])).unwrap();
    }
    let time = mesh.add_tag::<f64>("time").unwrap();
    mesh.set_tag(time, Holder::Mesh, 0.5).unwrap();
    mesh
}

fn any_ranks_read_the_same<T: Topology>(parts: usize) {
    let (scratch, whole) = (Scratch::new(), rich::<T>());
    let path = scratch.path("a.pvtu");
    on_ranks(2, 0, |comm| {
        let mut mesh = distribute(comm, &whole, parts, 1);
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        io::write_distributed(&mesh, &path).unwrap();
    });
    // One process joins the pieces in quite another way.
    let joined: Mesh<T> = io::read(&path).unwrap();
    assert_eq!(joined.matched(1).count(), whole.matched(1).count());
    let read = |ranks| {
        on_ranks(ranks, ranks as u64, |comm| {
            let mesh: Parts<T> = io::read_distributed(comm, &path).unwrap();
            assert_intact(&mesh, &snapshot(&joined));
            assert_eq!((mesh.model(), mesh.part_count()), (joined.model(), parts));
            assert_eq!(mesh.get_tag(mesh.tag("time").unwrap(), Holder::Mesh), Ok(Some(0.5)));
            layout(&mesh)
        })
    };
    let expected = read(1).concat();
    assert!(read(3).concat() == expected && read(5).concat() == expected);
}

#[test]
fn pieces_give_the_same_mesh_on_any_ranks() {
    any_ranks_read_the_same::<Solid>(4);
    any_ranks_read_the_same::<Reduced<Mixed<U3>>>(3);
    any_ranks_read_the_same::<Plane>(30);
}

#[test]
fn a_rank_needs_only_its_own_pieces_and_must_see_the_same_step() {
    let (folders, whole) = ([Scratch::new(), Scratch::new()], sample::<Plane>());
    let write = |folder: usize, seed| {
        let mesh = distribute(&Serial, &whole, 2, seed);
        io::write_distributed(&mesh, folders[folder].path("a.pvtu")).unwrap();
        fs::remove_file(folders[folder].path(&format!("a_{}.vtu", 1 - folder))).unwrap();
    };
    let read = || {
        on_ranks(2, 0, |comm| {
            io::read_distributed::<Plane, _>(comm, folders[comm.rank()].path("a.pvtu"))?.count(2)
        })
    };
    write(0, 0);
    write(1, 0);
    assert_eq!(read(), vec![Ok(whole.count(2) as u64); 2]);
    write(1, 1);
    read().into_iter().for_each(|own| assert_refused(own, "was not written with this index"));
}

type Tetrahedra = Full<Simplex<U3>>;

fn split(parts: usize) -> ReadOptions {
    ReadOptions::default().split_into(parts)
}

/// The reason, on every rank, why the first read all of a file.
#[track_caller]
fn compare<T: Topology>(path: &Path, options: &ReadOptions, ranks: usize) -> Option<String> {
    let alone = Alone::<T>::read(path, options);
    let reasons = on_ranks(ranks, 1, |comm| alone.compare(comm, path, options));
    assert!(reasons.iter().all(|reason| *reason == reasons[0]));
    reasons[0].clone()
}

fn example_text(name: &str) -> String {
    fs::read_to_string(example(name)).unwrap()
}

#[test]
fn each_format_is_read_in_shares() {
    on_ranks(3, 0, ranges::each_format_is_read_in_shares::<Tetrahedra>);
    on_ranks(5, 1, ranges::each_format_is_read_in_shares::<Reduced<Simplex<U3>>>);
}

#[test]
fn what_gmsh_writes_is_read_in_shares() {
    let scratch = Scratch::new();
    let binary = |name: &str| scratch.file(name, binary_msh(&example_text(name)));
    assert_eq!(compare::<Tetrahedra>(&example("cube_binary.msh"), &split(5), 3), None);
    for name in ["cube_4_parts.msh", "cube_save_all.msh", "cube_late_tags.msh"] {
        assert_eq!(compare::<Tetrahedra>(&binary(name), &split(2), 3), None, "{name}");
    }
    for name in ["periodic_sector.msh", "mixed.msh"] {
        assert_eq!(compare::<Solid>(&binary(name), &split(7), 2), None, "{name}");
    }
    assert_eq!(compare::<Plane>(&binary("square.msh"), &split(3), 4), None);
}

#[test]
fn the_parts_are_those_of_bisecting_the_whole_mesh() {
    let (path, comm) = (example("cube.msh"), &Serial as &dyn Communicator);
    let mut later: Parts<Tetrahedra> = io::read_distributed(comm, &path).unwrap();
    later.partition(Rib, 6).unwrap();
    let at_once = MeshFile::open_distributed_with(&comm, &path, &split(6)).unwrap();
    let ids = |mesh: &Parts<Tetrahedra>| -> Vec<Vec<_>> {
        mesh.parts().iter().map(|part| part.cells().map(|c| part.cell_id(c)).collect()).collect()
    };
    assert_eq!(ids(&at_once.build_distributed(comm).unwrap()), ids(&later));
    let none = MeshFile::open_distributed_with(&comm, &path, &split(0)).unwrap();
    assert_refused(none.build_distributed::<Tetrahedra, _>(comm), "the number of parts");
}

#[test]
fn any_step_of_a_series_is_read_in_shares() {
    let (scratch, mut mesh) = (Scratch::new(), ranges::two_materials::<Plane>(&[14, 14]));
    let mut names = vec!["a.msh"];
    names.extend(cfg!(feature = "exodus").then_some("a.exo"));
    names.extend(["a.xdmf", "a.xmf"].into_iter().filter(|_| cfg!(feature = "xdmf")));
    for time in [0.5, 1.5, 2.5] {
        mesh.interpolate(mesh.field::<f64>("u").unwrap(), |at, u| u.fill(at[0] * time)).unwrap();
        let options = io::WriteOptions::default().append_step(time);
        names
            .iter()
            .for_each(|own| _ = io::write_with(&mesh, scratch.path(own), &options).unwrap());
    }
    scratch.file("a.msh", binary_msh(&fs::read_to_string(scratch.path("a.msh")).unwrap()));
    for (name, step) in names.into_iter().flat_map(|own| [(own, Step::Last), (own, Step::Index(1))])
    {
        assert_eq!(compare::<Plane>(&scratch.path(name), &split(3).step(step), 2), None, "{name}");
    }
}

#[test]
fn the_first_rank_reads_what_shares_cannot_hold_and_says_why() {
    let scratch = Scratch::new();
    let text_of = |mesh: &Mesh<Plane>| {
        io::write(mesh, scratch.path("text.msh")).unwrap();
        fs::read_to_string(scratch.path("text.msh")).unwrap()
    };
    let check = |text: &str, cause: &str| {
        let reason = compare::<Plane>(&scratch.file("a.msh", binary_msh(text)), &split(3), 2);
        assert!(reason.as_ref().is_some_and(|reason| reason.contains(cause)), "{reason:?}");
    };
    let plain: Mesh<Plane> = BoxMesh::new(&[14, 14]).build().unwrap();
    let on_edge = "$ElementData\n1\n\"flux\"\n1\n0\n3\n0\n1\n1\n1 2.5\n$EndElementData\n";
    check(&(text_of(&plain) + on_edge), "data on edges or faces");
    let (mut mesh, [a, b, c]) = (plain.clone(), [0, 1, 50].map(Vertex::new));
    let edge = mesh.classification(mesh.find(&[a, b]).unwrap());
    mesh.add(Shape::Line, &[a, c], edge).unwrap();
    check(&text_of(&mesh), "bound no cell");
    let (mut mesh, inside) = (plain.clone(), plain.classification(Cell::new(0)));
    mesh.add(Shape::Triangle, &[c, Vertex::new(51), a], inside).unwrap();
    check(&text_of(&mesh), "more than two cells");
    check(&text_of(&BoxMesh::new(&[2, 2]).build().unwrap()), "share few points");
    io::write_with(&plain, scratch.path("a.msh.gz"), &Default::default()).unwrap();
    assert_eq!(compare::<Plane>(&scratch.path("a.msh.gz"), &split(3), 2), None);
}

#[test]
fn damage_to_any_share_gives_every_rank_what_one_rank_gets() {
    let scratch = Scratch::new();
    for path in ranges::write_each_format::<Tetrahedra>(&scratch.path("")) {
        let name = path.to_str().unwrap();
        let damaged = [(".smb", "3.smb"), (".pvtu", "_3.vtu"), (".xdmf", ".h5")]
            .into_iter()
            .fold(name.to_owned(), |name, (old, new)| name.replace(old, new));
        let (original, mut refusals) = (fs::read(&damaged).unwrap(), 0);
        for seed in 0..12 {
            let (mut bytes, at) =
                (original.clone(), crate::fixtures::pick(7, seed, original.len()));
            match seed % 3 {
                0 => bytes.truncate(at),
                _ => bytes[at] ^= 1 << (seed % 8),
            }
            fs::write(&damaged, bytes).unwrap();
            let read = |ranks| {
                on_ranks(ranks, seed, |comm| {
                    let file = MeshFile::open_distributed_with(&comm, &path, &split(3))?;
                    let mesh: Parts<Tetrahedra> = file.build_distributed(comm)?;
                    Ok::<_, meshloom::Error>((mesh.census()?.entities, mesh.measure()?.to_bits()))
                })
            };
            let alone = read(1).remove(0);
            refusals += usize::from(alone.is_err());
            assert_eq!(read(3), vec![alone; 3], "{name}, seed {seed}");
        }
        assert!(refusals >= 4, "{name}");
    }
}

#[test]
#[ignore = "needs MESHLOOM_CORPUS and MESHLOOM_PUBLIC"]
fn the_corpus_is_the_same_on_any_ranks() {
    let facts = fs::read(public("facts.json")).unwrap();
    let facts: serde_json::Map<_, _> = serde_json::from_slice(&facts).unwrap();
    let shared = facts.keys().filter(|name| name.starts_with("exodus") || name.starts_with("xdmf"));
    let mut paths: Vec<_> = shared.map(|name| public(name)).collect();
    let folders = fs::read_dir(pumi::corpus()).unwrap().map(|entry| entry.unwrap().path());
    let files = folders.filter_map(|folder| fs::read_dir(folder).ok()).flatten();
    let files = files.map(|entry| entry.unwrap().path());
    paths.extend(files.filter(|path| path.to_string_lossy().ends_with("0.smb")));
    let mut count = 0;
    for path in paths {
        let reason = match MeshFile::open(&path).map(|file| file.dimension()) {
            Ok(2) => compare::<Full<Mixed<U2>, Space<U3>>>(&path, &split(4), 3),
            Ok(3) => compare::<Solid>(&path, &split(4), 3),
            _ => continue,
        };
        count += usize::from(reason.is_none());
    }
    assert!(count >= 15, "{count} gave no notice");
}
