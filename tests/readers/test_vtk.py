"""VTK and meshio read our .vtu and .pvtu files, and we read theirs."""

import itertools
from pathlib import Path
from typing import Any

import meshio
import numpy as np
import vtk
from programs import (
    FACTS,
    MESHES,
    ONE_OF_EACH_KIND,
    Array,
    Case,
    cell_data,
    centres,
    meshloom,
    point_data,
    points,
    read_with_vtk,
    run,
)
from vtk.util.numpy_support import numpy_to_vtk

AWKWARD = 'a<b & "c" > é'


def block(cell_type: int, side: int) -> Any:
    """VTK's own mesh of a cube, with the position on points and the height on cells."""
    source = vtk.vtkCellTypeSource()
    source.SetCellType(cell_type)
    source.SetBlocksDimensions(side, side, side)
    source.Update()
    grid = source.GetOutput()
    fields = [
        (grid.GetPointData(), "position", points(grid)),
        (grid.GetCellData(), "height", np.round(12 * centres(grid)[:, 2]).astype(np.int16)),
    ]
    for data, name, values in fields:
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        data.AddArray(array)
    return grid


def write(grid: Any, path: Path, *settings: str) -> Path:
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    for setting in settings:
        getattr(writer, setting)()
    writer.Write()
    return path


def measures(grid: Any) -> Array:
    """The signed length, area or volume of each cell."""
    sizes = vtk.vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    return np.array(sum(cell_data(sizes.GetOutput(), name) for name in ("Length", "Area", "Volume")))


class TheyReadOurs(Case):
    def test_whole_meshes(self) -> None:
        for name in ONE_OF_EACH_KIND:
            with self.subTest(name):
                ours, facts = self.convert(MESHES / name, "ours.vtu"), FACTS[name]
                grid, theirs = read_with_vtk(ours), meshio.read(MESHES / name, "gmsh")
                self.assertGreater(measures(grid).min(), 0)
                self.assertAlmostEqual(measures(grid).sum(), facts["measure"])
                ids = point_data(grid, "GlobalNodeIds")
                np.testing.assert_array_equal(points(grid), theirs.points[ids])
                blocks = [b.data for b in theirs.cells if b.dim == facts["dimension"]]
                expected = np.vstack([theirs.points[b].mean(axis=1) for b in blocks])
                ids = cell_data(grid, "GlobalCellIds")
                np.testing.assert_allclose(centres(grid), expected[ids], atol=1e-14)
                self.assertEqual(sum(map(len, meshio.read(ours).cells)), facts["entities"][-1])

    def test_ghosts_count_nothing_twice(self) -> None:
        ours, counts = self.folder / "out" / "a & b.pvtu", FACTS["bracket.msh"]["entities"]
        options = ["--parts", 16, "--ghost-layers", 1, "-o", ours]
        report = meshloom("distribute", MESHES / "bracket.msh", *options)
        grid = read_with_vtk(ours)
        ghosts = cell_data(grid, "vtkGhostType") != 0
        self.assertEqual(ghosts.sum(), report["ghosts"])
        np.testing.assert_array_equal(ghosts, cell_data(grid, "ghost_layer") > 0)
        self.assertEqual(sorted(cell_data(grid, "GlobalCellIds")[~ghosts]), list(range(counts[3])))
        owned = point_data(grid, "GlobalNodeIds")[point_data(grid, "vtkGhostType") == 0]
        self.assertEqual(sorted(owned), list(range(counts[0])))
        self.assertEqual(set(cell_data(grid, "part")), set(range(16)))
        self.assertEqual(self.assert_facts(ours, "bracket.msh")["parts"], 16)

    def test_awkward_names_empty_parts_and_two_fields(self) -> None:
        theirs = write(block(vtk.VTK_TETRA, 1), self.folder / "theirs.vtu", "SetDataModeToAscii")
        escaped = "a&lt;b &amp; &quot;c&quot; &gt; é"
        theirs.write_text(theirs.read_text().replace("position", escaped), encoding="utf-8")
        meshloom("distribute", theirs, "--parts", 16, "-o", self.folder / "ours.pvtu")
        grid = read_with_vtk(self.folder / "ours.pvtu")
        self.assertEqual(sorted(cell_data(grid, "GlobalCellIds")), list(range(12)))
        np.testing.assert_array_equal(point_data(grid, AWKWARD), points(grid))
        np.testing.assert_array_equal(cell_data(grid, "height"), np.round(12 * centres(grid)[:, 2]))
        mesh = meshio.read(self.convert(self.folder / "ours.pvtu", "ours.vtu"))
        np.testing.assert_array_equal(mesh.point_data[AWKWARD], mesh.points)


class Groups(Case):
    def test_materials_and_boundary_cells(self) -> None:
        theirs = meshio.read(MESHES / "bracket.msh", "gmsh")
        expected = {kind: sorted(tags) for kind, tags in theirs.cell_data_dict["gmsh:physical"].items()}
        for name, options in itertools.product(["a.vtu", "a.pvtu"], [[], ["--boundary"]]):
            meshloom(
                "convert", MESHES / "bracket.msh", "--parts", 3, *options, "-o", self.folder / name
            )
            grid = read_with_vtk(self.folder / name)
            is_side = cell_data(grid, "GlobalCellIds") < 0
            self.assertEqual(sorted(cell_data(grid, "material")[~is_side]), expected["tetra"])
            self.assertEqual(
                sorted(cell_data(grid, "material")[is_side]), expected["triangle"] if options else []
            )

    def test_vectors_in_a_plane_have_three_components(self) -> None:
        mesh = meshio.read(MESHES / "square.msh", "gmsh")
        cells = [("triangle", mesh.cells_dict["triangle"])]
        meshio.write(self.folder / "a.vtu", meshio.Mesh(mesh.points, cells, {"v": mesh.points[:, :2]}))
        grid = read_with_vtk(self.convert(self.folder / "a.vtu", "b.vtu"))
        np.testing.assert_array_equal(point_data(grid, "v"), points(grid))


class WeReadTheirs(Case):
    def assert_block(self, path: Path, side: int, cells: int) -> None:
        """The file holds a `block`, with its fields."""
        grid = read_with_vtk(self.convert(path, "ours.vtu"))
        self.assertEqual(grid.GetNumberOfCells(), cells)
        self.assertGreater(measures(grid).min(), 0)
        self.assertAlmostEqual(measures(grid).sum(), side**3)
        np.testing.assert_allclose(point_data(grid, "position"), points(grid), rtol=1e-7)
        np.testing.assert_allclose(cell_data(grid, "height"), 12 * centres(grid)[:, 2], atol=0.51)

    def test_every_encoding(self) -> None:
        # Its connectivity fills several compressed blocks.
        grid = block(vtk.VTK_TETRA, 5)
        choices = itertools.product(
            ["SetDataModeToBinary", "EncodeAppendedDataOn", "EncodeAppendedDataOff"],
            [f"SetCompressorTypeTo{name}" for name in ("ZLib", "LZ4", "LZMA", "None")],
            ["SetHeaderTypeToUInt32", "SetHeaderTypeToUInt64"],
            ["SetByteOrderToLittleEndian", "SetByteOrderToBigEndian"],
        )
        for settings in [("SetDataModeToAscii",), *choices]:
            with self.subTest(settings):
                self.assert_block(write(grid, self.folder / "theirs.vtu", *settings), 5, 1500)

    def test_every_solid(self) -> None:
        linear = ["HEXAHEDRON", "WEDGE", "PYRAMID"]
        higher = ["QUADRATIC_TETRA", "QUADRATIC_WEDGE", "TRIQUADRATIC_HEXAHEDRON", "LAGRANGE_WEDGE"]
        for name in linear + higher:
            with self.subTest(name):
                grid = block(getattr(vtk, f"VTK_{name}"), 2)
                self.assert_block(write(grid, self.folder / "theirs.vtu"), 2, grid.GetNumberOfCells())

    def test_voxels(self) -> None:
        image, append = vtk.vtkImageData(), vtk.vtkAppendFilter()
        image.SetDimensions(3, 3, 3)
        append.SetInputData(image)
        append.Update()
        report = meshloom("info", write(append.GetOutput(), self.folder / "theirs.vtu"))
        self.assertEqual(report["entities"], [27, 54, 36, 8])
        self.assertAlmostEqual(report["measure"], 8)

    def test_meshio(self) -> None:
        mesh, theirs = meshio.read(MESHES / "mixed.msh", "gmsh"), self.folder / "theirs.vtu"
        mesh.cell_sets = {}
        for binary, compression in [(False, None), (True, None), (True, "zlib")]:
            with self.subTest(binary=binary, compression=compression):
                meshio.vtu.write(theirs, mesh, binary=binary, compression=compression)
                self.assert_facts(theirs, "mixed.msh")
                grid = read_with_vtk(self.convert(theirs, "ours.vtu"))
                self.assertGreater(measures(grid).min(), 0)
                expected = np.concatenate(mesh.cell_data["gmsh:physical"])
                self.assertEqual(sorted(cell_data(grid, "gmsh:physical")), sorted(expected))

    def test_pieces_without_global_ids(self) -> None:
        for layers in (0, 1):
            with self.subTest(ghost_layers=layers):
                source, split = vtk.vtkTrivialProducer(), vtk.vtkExtractUnstructuredGridPiece()
                source.SetOutput(block(vtk.VTK_HEXAHEDRON, 4))
                split.SetInputConnection(source.GetOutputPort())
                writer, theirs = vtk.vtkXMLPUnstructuredGridWriter(), self.folder / "theirs.pvtu"
                writer.SetInputConnection(split.GetOutputPort())
                writer.SetFileName(str(theirs))
                writer.SetNumberOfPieces(3)
                writer.SetEndPiece(2)
                writer.SetGhostLevel(layers)
                writer.Write()
                report = meshloom("info", theirs)
                self.assertEqual((report["parts"], report["entities"]), (3, [125, 300, 240, 64]))
                self.assert_block(theirs, 4, 64)

    def test_what_is_not_supported_is_named(self) -> None:
        done = run("info", write(block(vtk.VTK_POLYHEDRON, 1), self.folder / "theirs.vtu"))
        self.assertEqual(done.returncode, 1)
        self.assertIn("polyhedra", done.stderr)
        self.assertIn("Tetrahedralize", done.stderr)

    def test_field_data_goes_back(self) -> None:
        grid, names = block(vtk.VTK_HEXAHEDRON, 1), vtk.vtkStringArray()
        numbers = numpy_to_vtk(np.arange(6, dtype=np.int32).reshape(3, 2), deep=True)
        for name in ("first é", "second"):
            names.InsertNextValue(name)
        for name, array in [("names", names), ("numbers", numbers)]:
            array.SetName(name)
            grid.GetFieldData().AddArray(array)
        for setting in ("SetDataModeToAscii", "SetDataModeToBinary", "SetDataModeToAppended"):
            ours = self.convert(write(grid, self.folder / "theirs.vtu", setting), "ours.vtu")
            data = read_with_vtk(ours).GetFieldData()
            self.assertEqual(
                [data.GetAbstractArray("names").GetValue(i) for i in (0, 1)], ["first é", "second"]
            )
            self.assertEqual(data.GetArray("numbers").GetTuple(2), (4, 5))

    def test_our_file_after_vtk_has_saved_it(self) -> None:
        before = meshloom("info", MESHES / "periodic_cube.msh")
        grid = read_with_vtk(self.convert(MESHES / "periodic_cube.msh", "ours.vtu"))
        after = meshloom("info", write(grid, self.folder / "theirs.vtu", "SetDataModeToAscii"))
        self.assertEqual(
            [after[key] for key in ("groups", "matched")],
            [before[key] for key in ("groups", "matched")],
        )
        some = vtk.vtkExtractCells()
        some.SetInputData(grid)
        some.AddCellRange(0, 99)
        some.Update()
        some.GetOutput().SetFieldData(grid.GetFieldData())
        done = run("check", write(some.GetOutput(), self.folder / "theirs.vtu"))
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn("another program changed the cells", done.stderr)
