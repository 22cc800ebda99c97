"""Gmsh and meshio read our .msh files, and we read theirs."""

import itertools
from pathlib import Path

import gmsh
import meshio
import numpy as np
from programs import (
    FACTS,
    MESHES,
    ONE_OF_EACH_KIND,
    Array,
    Case,
    cell_data,
    centres,
    meshloom,
    open_in_gmsh,
    point_data,
    points,
    read_with_vtk,
    run,
)

Point = tuple[float, ...]


def coordinates() -> dict[int, Point]:
    tags, values, _ = gmsh.model.mesh.getNodes()
    return dict(zip(tags.tolist(), map(tuple, values.reshape(-1, 3).tolist()), strict=True))


def elements(dimension: int, entity: int = -1) -> dict[int, list[Point]]:
    """The corners of each element, by tag."""
    at, found = coordinates(), {}
    for _, tags, nodes in zip(*gmsh.model.mesh.getElements(dimension, entity), strict=True):
        for tag, row in zip(tags.tolist(), nodes.reshape(len(tags), -1).tolist(), strict=True):
            found[tag] = [at[node] for node in row]
    return found


def groups() -> dict[tuple[int, int, str], set[frozenset[Point]]]:
    return {
        (dimension, tag, gmsh.model.getPhysicalName(dimension, tag)): {
            frozenset(corners)
            for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)
            for corners in elements(dimension, entity).values()
        }
        for dimension, tag in gmsh.model.getPhysicalGroups()
    }


def periodic_faces() -> set[frozenset[Point]]:
    """The pairs of distinct nodes that periodic surfaces link, each checked against its map."""
    at, pairs = coordinates(), set()
    for _, surface in gmsh.model.getEntities(2):
        _, images, sources, matrix = gmsh.model.mesh.getPeriodicNodes(2, surface)
        for image, source in zip(images.tolist(), sources.tolist(), strict=True):
            moved = matrix.reshape(4, 4) @ [*at[source], 1]
            np.testing.assert_allclose(moved[:3], at[image], atol=1e-9)
            # Gmsh moves each image onto its transformed source, which changes the last digits.
            pairs.add(frozenset(tuple(np.round(at[node], 12).tolist()) for node in (image, source)))
    return {pair for pair in pairs if len(pair) == 2}


def add_views() -> list[int]:
    """The position on nodes, and the height of the centre on cells."""
    at, cells = coordinates(), elements(3)
    heights = [[float(np.mean(corners, axis=0)[2])] for corners in cells.values()]
    views = [gmsh.view.add("position"), gmsh.view.add("mid height")]
    model = gmsh.model.getCurrent()
    gmsh.view.addModelData(views[0], 0, model, "NodeData", list(at), list(at.values()))
    gmsh.view.addModelData(views[1], 0, model, "ElementData", list(cells), heights)
    return views


def write_with_views(path: Path, version: float, binary: int) -> None:
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.option.setNumber("PostProcessing.SaveMesh", 0)
    gmsh.write(str(path))
    for view in add_views():
        gmsh.view.write(view, str(path), append=True)


def view(name: str) -> dict[int, Array]:
    names = {gmsh.view.option.getString(tag, "Name"): tag for tag in gmsh.view.getTags()}
    _, tags, rows, _, _ = gmsh.view.getModelData(names[name], 0)
    return dict(zip(tags.tolist(), rows, strict=True))


class TheyReadOurs(Case):
    def test_cells_and_groups(self) -> None:
        for name in [*ONE_OF_EACH_KIND, "cube_v22_two_groups.msh", "cube_4_parts.msh"]:
            with self.subTest(name):
                open_in_gmsh(MESHES / name)
                expected = groups()
                ours = self.convert(MESHES / name, "ours.msh")
                open_in_gmsh(ours)
                self.assertEqual(groups(), expected)
                dimension, count = FACTS[name]["dimension"], FACTS[name]["entities"][-1]
                self.assertEqual(len(elements(dimension)), count)
                mesh = meshio.read(ours, "gmsh")
                self.assertEqual(sum(len(c) for c in mesh.cells if c.dim == dimension), count)
                self.assertEqual(set(mesh.field_data), {key[2] for key in expected})

    def test_periodicity(self) -> None:
        for name in ["periodic_cube.msh", "periodic_sector.msh"]:
            with self.subTest(name):
                open_in_gmsh(MESHES / name)
                expected = periodic_faces()
                self.assertGreater(len(expected), 50)
                ours = self.convert(MESHES / name, "ours.msh")
                open_in_gmsh(ours)
                self.assertEqual(periodic_faces(), expected)
                links = meshio.read(ours, "gmsh").gmsh_periodic
                pairs = {(a, b) for link in links for a, b in link[3].tolist() if a != b}
                self.assertGreaterEqual(len(pairs), len(expected))
                self.assertFalse(any((b, a) in pairs for a, b in pairs), "links run both ways")

    def test_a_generated_box(self) -> None:
        ours = self.folder / "box.msh"
        meshloom("box", "--cells", "3,3,3", "--shape", "cube", "--periodic", "x,y", "-o", ours)
        open_in_gmsh(ours)
        self.assertEqual(len(elements(3)), 27)
        self.assertEqual(len(periodic_faces()), 2 * 16)
        self.assertEqual(len(meshio.read(ours, "gmsh").points), 64)

    def test_fields(self) -> None:
        open_in_gmsh(MESHES / "mixed.msh")
        write_with_views(self.folder / "theirs.msh", 4.1, 0)
        ours = self.convert(self.folder / "theirs.msh", "ours.msh")
        open_in_gmsh(ours)
        self.assertEqual({tag: tuple(row) for tag, row in view("position").items()}, coordinates())
        heights = view("mid height")
        for tag, corners in elements(3).items():
            self.assertAlmostEqual(heights[tag][0], np.mean(corners, axis=0)[2])
        mesh = meshio.read(ours, "gmsh")
        np.testing.assert_array_equal(mesh.point_data["position"], mesh.points)
        for block, values in zip(mesh.cells, mesh.cell_data["mid height"], strict=True):
            if block.dim == 3:
                np.testing.assert_allclose(values, mesh.points[block.data, 2].mean(axis=1))


class WeReadTheirs(Case):
    def test_views(self) -> None:
        for version, binary in itertools.product([2.2, 4.1], [0, 1]):
            with self.subTest(version=version, binary=binary):
                open_in_gmsh(MESHES / "pyramid.msh")
                write_with_views(self.folder / "theirs.msh", version, binary)
                grid = read_with_vtk(self.convert(self.folder / "theirs.msh", "ours.vtu"))
                np.testing.assert_allclose(point_data(grid, "position"), points(grid), atol=1e-14)
                np.testing.assert_allclose(cell_data(grid, "mid height"), centres(grid)[:, 2])

    def test_partitions_with_ghosts_and_periodicity(self) -> None:
        name, theirs = "periodic_sector.msh", self.folder / "theirs.msh"
        matched = meshloom("info", MESHES / name)["matched"]
        self.assertGreater(min(matched), 0)
        for version, binary, save_all in itertools.product([2.2, 4.1], [0, 1], [0, 1]):
            with self.subTest(version=version, binary=binary, save_all=save_all):
                open_in_gmsh(MESHES / name)
                options = {"MshFileVersion": version, "Binary": binary, "SaveAll": save_all}
                for key, value in {**options, "PartitionCreateGhostCells": 1}.items():
                    gmsh.option.setNumber(f"Mesh.{key}", value)
                gmsh.model.mesh.partition(3)
                gmsh.write(str(theirs))
                report = self.assert_facts(theirs, name)
                self.assertEqual((report["parts"], report["matched"]), (3, matched))

    def test_higher_orders(self) -> None:
        for order, incomplete in [(2, 1), (3, 0), (3, 1)]:
            with self.subTest(order=order, incomplete=incomplete):
                open_in_gmsh(MESHES / "mixed.msh")
                gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
                gmsh.model.mesh.setOrder(order)
                gmsh.write(str(self.folder / "theirs.msh"))
                self.assert_facts(self.folder / "theirs.msh", "mixed.msh")

    def test_meshio(self) -> None:
        mesh = meshio.read(MESHES / "quads.msh", "gmsh")
        for kind, binary in itertools.product(["gmsh22", "gmsh"], [False, True]):
            with self.subTest(kind=kind, binary=binary):
                meshio.write(self.folder / "theirs.msh", mesh, kind, binary=binary)
                self.assert_facts(self.folder / "theirs.msh", "quads.msh")

    def test_old_versions(self) -> None:
        for version, name in itertools.product([1.0, 4.0], ["square.msh", "periodic_sector.msh"]):
            with self.subTest(name, version=version):
                open_in_gmsh(MESHES / name)
                gmsh.option.setNumber("Mesh.MshFileVersion", version)
                gmsh.write(str(self.folder / "old.msh"))
                self.assert_facts(self.folder / "old.msh", name)

    def test_a_file_for_each_partition(self) -> None:
        name, theirs = "periodic_sector.msh", self.folder / "theirs.msh"
        whole = meshloom("info", MESHES / name)
        for version, binary, ghosts in itertools.product([2.2, 4.1], [0, 1], [0, 1]):
            with self.subTest(version=version, binary=binary, ghosts=ghosts):
                open_in_gmsh(MESHES / name)
                options = {"MshFileVersion": version, "Binary": binary, "PartitionSplitMeshFiles": 1}
                for key, value in {**options, "PartitionCreateGhostCells": ghosts}.items():
                    gmsh.option.setNumber(f"Mesh.{key}", value)
                gmsh.model.mesh.partition(3)
                gmsh.write(str(theirs))
                report = self.assert_facts(theirs, name)
                self.assertEqual((report["parts"], report["matched"]), (3, whole["matched"]))
                self.assertIn("only partition 2", run("info", self.folder / "theirs_2.msh").stderr)
        (self.folder / "theirs_2.msh").unlink()
        self.assertIn("theirs_2.msh", run("info", theirs).stderr)

    def test_time_steps_go_back(self) -> None:
        open_in_gmsh(MESHES / "square.msh")
        view, tags = gmsh.view.add("heat"), gmsh.model.mesh.getNodes()[0]
        for step, time in enumerate([0.0, 0.25, 1.5]):
            values = np.full((len(tags), 1), 2 * time)
            gmsh.view.addModelData(view, step, gmsh.model.getCurrent(), "NodeData", tags, values, time)
        gmsh.view.write(view, str(self.folder / "theirs.msh"))
        for source, target in [("theirs.msh", "ours.pvd"), ("ours.pvd", "ours.msh")]:
            meshloom("convert", self.folder / source, "--step", "all", "-o", self.folder / target)
        open_in_gmsh(self.folder / "ours.msh")
        steps = [gmsh.view.getModelData(gmsh.view.getTags()[0], step) for step in range(3)]
        self.assertEqual([(own[3], np.max(own[2])) for own in steps], [(0, 0), (0.25, 0.5), (1.5, 3)])
