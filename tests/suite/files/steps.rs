//! Time series.

use meshloom::io::{self, ReadOptions, Step, WriteOptions};
use meshloom::prelude::*;

use super::gmsh::PAIR;
use super::*;
use crate::fixtures::{assert_refused, distribute, on_ranks};

fn heated(cells: usize, heat: f64) -> Mesh<Plane> {
    let mut mesh: Mesh<Plane> = BoxMesh::new(&[cells, 2]).build().unwrap();
    let field = mesh.add_field::<f64>("heat", Layout::vertices().vector(2)).unwrap();
    mesh.values_mut(field, 0).unwrap().fill(heat);
    mesh
}

/// The time, the cells and the heat of each step.
fn steps(path: &Path) -> Vec<(f64, usize, f64)> {
    let step = |(index, &time)| {
        let options = ReadOptions::default().step(Step::Index(index));
        let mesh: Mesh<Plane> = MeshFile::open_with(path, &options).unwrap().build().unwrap();
        let heat = mesh.values(mesh.field::<f64>("heat").unwrap(), 0).unwrap();
        assert_eq!(heat, vec![heat[0]; 2 * mesh.count(0)]);
        (time, mesh.count(2), heat[0])
    };
    MeshFile::open(path).unwrap().times().iter().enumerate().map(step).collect()
}

#[test]
fn steps_are_appended_and_a_restart_replaces_the_later_ones() {
    for name in ["run.pvd", "run.msh", "run.msh.gz"] {
        let (scratch, options) = (Scratch::new(), WriteOptions::default());
        let write = |cells, heat, options| {
            io::write_with(&heated(cells, heat), scratch.path(name), &options)
        };
        for (time, heat) in
            [(0.0, 1.0), (0.1, 2.0), (0.2, 3.0), (0.3, 4.0), (0.15, 5.0), (0.15, 6.0)]
        {
            assert_eq!(write(1, heat, options.clone().append_step(time)), Ok(vec![]));
        }
        assert_eq!(
            steps(&scratch.path(name)),
            [(0.0, 2, 1.0), (0.1, 2, 2.0), (0.15, 2, 6.0)],
            "{name}"
        );
        assert!(MeshFile::open(scratch.path(name)).unwrap().notices()[0].contains("3 time steps"));
        let fourth = ReadOptions::default().step(Step::Index(3));
        assert_refused(MeshFile::open_with(scratch.path(name), &fourth), "the steps are 0 to 2");
        assert_refused(write(1, 0.0, options.clone().append_step(f64::NAN)), "cannot be NaN");
        if name != "run.pvd" {
            assert_refused(write(2, 0.0, options.clone().append_step(1.0)), "on another mesh");
        }
        write(3, 7.0, options.first_step(2.0)).unwrap();
        assert_eq!(steps(&scratch.path(name)), [(2.0, 6, 7.0)]);
        assert_eq!(scratch.listing().len(), if name == "run.pvd" { 2 } else { 1 });
    }
}

#[test]
fn a_series_follows_a_mesh_that_changes_on_any_ranks() {
    let written = |ranks| {
        let scratch = Scratch::new();
        on_ranks(ranks, 0, |comm| {
            for (cells, parts) in [(1, 1), (2, 3), (3, 2)] {
                let (mesh, time) = (distribute(comm, &heated(cells, 0.5), parts, 0), cells as f64);
                let write = |name| {
                    io::write_distributed_with(
                        &mesh,
                        scratch.path(name),
                        &WriteOptions::default().append_step(time),
                    )
                };
                write("a & b.pvd").unwrap();
                assert_refused(write("c.vtu"), "has no time steps; write .pvd");
            }
        });
        assert_eq!(
            steps(&scratch.path("a & b.pvd")),
            [(1.0, 2, 0.5), (2.0, 4, 0.5), (3.0, 6, 0.5)]
        );
        scratch.listing()
    };
    assert!(written(1) == written(3));
}

#[test]
fn gmsh_steps_may_have_any_numbers_and_a_view_lasts_until_its_next() {
    let view = |name: &str, step: u32| {
        format!(
            "$ElementData\n1\n\"{name}\"\n1\n{step}.5\n3\n{step}\n1\n2\n2 {step}\n3 0\n$EndElementData\n"
        )
    };
    let views = [view("u", 30), view("k", 10), view("u", 10), view("u", 20)];
    let scratch = Scratch::new();
    let path = scratch.file("a.msh", PAIR.to_owned() + &views.concat());
    for (index, u) in [10.0, 20.0, 30.0].into_iter().enumerate() {
        let file =
            MeshFile::open_with(&path, &ReadOptions::default().step(Step::Index(index))).unwrap();
        assert_eq!(file.times(), [10.5, 20.5, 30.5]);
        let mesh: Mesh<Solid> = file.build().unwrap();
        assert_eq!(
            ["u", "k"].map(|name| mesh.values(mesh.field::<f64>(name).unwrap(), 3).unwrap()[0]),
            [u, 10.0]
        );
    }
}

#[test]
fn a_step_that_is_missing_or_circular_is_named() {
    for (file, cause) in
        [("gone.vtu", "gone.vtu: cannot read"), ("a.pvd", "must be a .vtu or .pvtu")]
    {
        let text = format!(
            r#"<VTKFile><Collection><DataSet timestep="1" file="{file}"/></Collection></VTKFile>"#
        );
        assert_refused(open_bytes("a.pvd", text), cause);
    }
}

#[test]
fn a_single_file_may_be_compressed() {
    let (scratch, mesh) = (Scratch::new(), heated(2, 1.0));
    for name in ["a.vtu.gz", "a.MSH.GZ"] {
        io::write(&mesh, scratch.path(name)).unwrap();
        let bytes = fs::read(scratch.path(name)).unwrap();
        assert_eq!(
            (&bytes[..2], io::read::<Plane>(scratch.path(name)).unwrap().count(2)),
            (&[0x1f, 0x8b][..], 4)
        );
        assert_refused(
            open_bytes(name, &bytes[..bytes.len() - 9]),
            "gzip data is damaged or cut short",
        );
    }
    ["a.pvtu.gz", "a.loom.gz"].iter().for_each(|name| {
        assert_refused(io::write(&mesh, scratch.path(name)), "cannot be written compressed")
    });
}
