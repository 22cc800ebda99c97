"""Gmsh, VTK, meshio and netCDF4 against our Medit, legacy VTK, Abaqus, Exodus and XDMF files.

What meshloom read is judged by Gmsh, in the .msh file that meshloom makes of it.
"""

import contextlib
import itertools

import gmsh
import meshio
import netCDF4
import numpy as np
import vtk
from programs import (
    FACTS,
    MESHES,
    ONE_OF_EACH_KIND,
    Case,
    cell_data,
    centres,
    meshloom,
    open_in_gmsh,
    point_data,
    points,
    read_with_vtk,
)
from test_vtk import block
from vtk.util.numpy_support import vtk_to_numpy

QUADRATIC = [
    vtk.VTK_QUADRATIC_EDGE,
    vtk.VTK_QUADRATIC_TRIANGLE,
    vtk.VTK_QUADRATIC_QUAD,
    vtk.VTK_BIQUADRATIC_QUAD,
    vtk.VTK_QUADRATIC_TETRA,
    vtk.VTK_QUADRATIC_HEXAHEDRON,
    vtk.VTK_TRIQUADRATIC_HEXAHEDRON,
    vtk.VTK_QUADRATIC_WEDGE,
]

# Exodus's name for each shape, its count of sides, and corners such that no two sides are alike.
SKEWED = {
    "TETRA": (4, [[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 4]]),
    "PYRAMID": (5, [[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0], [0.1, 0.3, 1]]),
    "WEDGE": (5, [[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 1], [1, 0, 2], [0, 2, 4]]),
    "HEX8": (
        6,
        [
            [x, y, z * (1 + x + 3 * y)]
            for z in (0, 1)
            for x, y in [(0, 0), (1, 0), (2, 1), (0, 1)]
        ],
    ),
    "TRI3": (3, [[0, 0], [1, 0], [0, 2]]),
    "QUAD4": (4, [[0, 0], [1, 0], [3, 2], [0, 4]]),
    "SHELL4": (6, [[0, 0, 0], [1, 0, 0], [3, 0, 2], [0, 0, 4]]),
    "TRISHELL3": (5, [[0, 0, 0], [1, 0, 0], [0, 0, 2]]),
}


def groups_in(path):
    """The name and measure of each group of a .msh file, by its dimension and number."""
    open_in_gmsh(path)
    found = {}
    for dimension, tag in gmsh.model.getPhysicalGroups():
        entities = gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)
        elements = [
            e for on in entities for e in gmsh.model.mesh.getElements(dimension, on)[1]
        ]
        measure = gmsh.model.mesh.getElementQualities(
            np.concatenate(elements), "volume"
        ).sum()
        found[dimension, tag] = (
            gmsh.model.getPhysicalName(dimension, tag),
            round(measure, 9),
        )
    return found


def measure(grid):
    sizes = vtk.vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    return sum(
        cell_data(sizes.GetOutput(), name).sum()
        for name in ("Length", "Area", "Volume")
    )


def updated(reader, time=None):
    """The output of a VTK reader, which must have no complaint."""
    log = vtk.vtkStringOutputWindow()
    vtk.vtkOutputWindow.SetInstance(log)
    if time is None:
        reader.Update()
    else:
        reader.UpdateTimeStep(time)
    assert not log.GetOutput(), log.GetOutput()
    return reader.GetOutputDataObject(0)


def leaves(tree):
    if not tree.IsA("vtkCompositeDataSet"):
        return [tree]
    place, found = tree.NewIterator(), []
    place.InitTraversal()
    while not place.IsDoneWithTraversal():
        found.append(place.GetCurrentDataObject())
        place.GoToNextItem()
    return found


def exodus_in_vtk(path):
    """The element blocks and the side sets, as Sandia's own library gives them to VTK."""
    reader = vtk.vtkExodusIIReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    reader.ApplyDisplacementsOff()
    reader.SetAllArrayStatus(reader.NODAL, 1)
    for index in range(reader.GetNumberOfObjects(reader.SIDE_SET)):
        reader.SetObjectStatus(reader.SIDE_SET, index, 1)
    tree = updated(reader)
    return leaves(tree.GetBlock(0)), leaves(tree.GetBlock(4))


def xdmf_in_vtk(path, time=None):
    reader = vtk.vtkXdmfReader()
    reader.SetFileName(str(path))
    return leaves(updated(reader, time))[0]


def write_exodus(path, form, name, corners, sides):
    """One element with a side set for each side, and two steps."""
    corners = np.array(corners, float)
    integer = "i4" if form in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET") else "i8"
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts(
            {"version": np.float32(8), "api_version": np.float32(8), "title": "t"}
        )
        file.setncatts(
            {"floating_point_word_size": np.int32(8), "file_size": np.int32(1)}
        )
        file.createDimension("time_step", None)
        for axis, length in {
            "len_name": 33,
            "num_dim": corners.shape[1],
            "num_elem": 1,
        }.items():
            file.createDimension(axis, length)

        def add(variable, kind, axes, values):
            values = np.asarray(values)
            for axis, length in zip(axes, values.shape, strict=True):
                if axis not in file.dimensions:
                    file.createDimension(axis, length)
            file.createVariable(variable, kind, axes, zlib=form == "NETCDF4")[:] = (
                values
            )
            return file[variable]

        def names(variable, axis, words):
            add(
                variable,
                "S1",
                [axis, "len_name"],
                np.array(words, "S33").view("S1").reshape(-1, 33),
            )

        for axis, values in zip("xyz", corners.T, strict=False):
            add(f"coord{axis}", "f8", ["num_nodes"], values)
        add("node_num_map", integer, ["num_nodes"], 100 - np.arange(len(corners)))
        nodes = [np.arange(len(corners)) + 1]
        add(
            "connect1", integer, ["num_el_in_blk1", "num_nod_per_el1"], nodes
        ).elem_type = name
        for kind, axis, numbers in [
            ("eb", "num_el_blk", [70]),
            ("ss", "num_side_sets", range(1, sides + 1)),
        ]:
            add(f"{kind}_prop1", integer, [axis], numbers).setncattr("name", "ID")
            add(f"{kind}_status", "i4", [axis], np.ones(len(numbers)))
        for side in range(1, sides + 1):
            add(f"elem_ss{side}", integer, [f"num_side_ss{side}"], [1])
            add(f"side_ss{side}", integer, [f"num_side_ss{side}"], [side])
        add("time_whole", "f8", ["time_step"], [0.5, 2.0])
        names("name_nod_var", "num_nod_var", ["u_x", "u_y"])
        for axis in (0, 1):
            add(
                f"vals_nod_var{axis + 1}",
                "f8",
                ["time_step", "num_nodes"],
                np.outer([0.5, 2.0], corners[:, axis]),
            )
        names("name_elem_var", "num_elem_var", ["p"])
        add("vals_elem_var1eb1", "f8", ["time_step", "num_el_in_blk1"], [[5], [20]])


def write_legacy(grid, path, binary=False, version=51):
    writer = vtk.vtkUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    writer.SetFileType(vtk.VTK_BINARY if binary else vtk.VTK_ASCII)
    writer.SetFileVersion(version)
    writer.Write()
    return path


class OtherFormats(Case):
    def groups(self, path):
        return groups_in(self.convert(path, "groups.msh"))

    def grid(self, path, *options):
        meshloom("convert", path, "-o", self.folder / "grid.vtu", *options)
        return read_with_vtk(self.folder / "grid.vtu")

    def assert_nodes_in_place(self, grid, nodes):
        """Each node of these straight cells is where VTK's order puts it."""
        self.assertGreater(grid.GetNumberOfCells(), 0)
        for cell in map(grid.GetCell, range(grid.GetNumberOfCells())):
            self.assertEqual(cell.GetNumberOfPoints(), nodes)
            local = np.reshape(cell.GetParametricCoords(), (-1, 3))
            local = np.column_stack([local, np.ones(nodes)])
            own = vtk_to_numpy(cell.GetPoints().GetData())
            np.testing.assert_allclose(
                local @ np.linalg.lstsq(local, own)[0], own, atol=1e-6
            )

    def test_meshio_reads_our_cells_and_we_read_its(self):
        for name, kind in itertools.product(
            ONE_OF_EACH_KIND, ["mesh", "meshb", "exo", "xdmf", "xmf"]
        ):
            with self.subTest(name=name, kind=kind):
                mesh = meshio.read(self.convert(MESHES / name, f"ours.{kind}"))
                cells = [
                    own for own in mesh.cells if own.dim == FACTS[name]["dimension"]
                ]
                self.assertEqual(
                    sum(map(len, cells)), sum(FACTS[name]["cells"].values())
                )
                spatial = np.pad(mesh.points, [(0, 0), (0, 3 - mesh.points.shape[1])])
                meshio.write(
                    self.folder / f"theirs.{kind}", meshio.Mesh(spatial, cells)
                )
                self.assert_facts(self.folder / f"theirs.{kind}", name)

    def test_medit_references_are_the_groups_of_gmsh(self):
        for name in ["quads.msh", "cube.msh"]:
            right = {key: own[1] for key, own in groups_in(MESHES / name).items()}
            gmsh.option.setNumber("Mesh.SaveElementTagType", 2)
            gmsh.write(str(self.folder / "theirs.mesh"))
            for path in [
                self.folder / "theirs.mesh",
                self.convert(MESHES / name, "ours.meshb"),
            ]:
                self.assertEqual(
                    {key: own[1] for key, own in self.groups(path).items()}, right
                )
            mesh = meshio.read(self.convert(MESHES / name, "ours.mesh"))
            references = zip(mesh.cells, mesh.cell_data["medit:ref"], strict=True)
            self.assertEqual(
                {(cells.dim, tag) for cells, tags in references for tag in tags},
                set(right),
            )

    def test_we_read_every_form_of_legacy_vtk(self):
        kinds = [
            vtk.VTK_TRIANGLE,
            vtk.VTK_HEXAHEDRON,
            vtk.VTK_WEDGE,
            vtk.VTK_PYRAMID,
            vtk.VTK_QUADRATIC_TETRA,
        ]
        for kind, binary, version in itertools.product(kinds, [False, True], [42, 51]):
            with self.subTest(kind=kind, binary=binary, version=version):
                source, words = block(kind, 2), vtk.vtkStringArray()
                words.SetName("words")
                for cell in range(source.GetNumberOfCells()):
                    words.InsertNextValue("a b\n" * cell)
                source.GetCellData().AddArray(words)
                source.GetPointData().GetArray("position").SetComponentName(
                    1, "second one"
                )
                grid = self.grid(
                    write_legacy(source, self.folder / "a.vtk", binary, version)
                )
                self.assertAlmostEqual(measure(grid), measure(source))
                np.testing.assert_array_equal(
                    point_data(grid, "position"), points(grid)
                )
                np.testing.assert_array_equal(
                    cell_data(grid, "height"), cell_data(source, "height")
                )

    def test_abaqus_sets_are_the_groups_of_gmsh(self):
        for name in ["quads.msh", "mixed.msh", "cube_order2.msh"]:
            with self.subTest(name=name):
                right = groups_in(MESHES / name).values()
                gmsh.write(str(self.folder / "a.inp"))
                self.assert_facts(self.folder / "a.inp", name)
                found = self.groups(self.folder / "a.inp").values()
                squeezed = {
                    (own.replace(" ", "").replace("_", ""), size) for own, size in found
                }
                self.assertLessEqual(
                    {
                        (own.replace(" ", "").replace("_", ""), size)
                        for own, size in right
                    },
                    squeezed,
                )

    def test_abaqus_nodes_are_in_the_order_that_gmsh_writes(self):
        for dimension, cubes in itertools.product([1, 2, 3], [False, True]):
            gmsh.clear()
            gmsh.model.occ.addBox(0, 0, 0, 1, 2, 3)
            gmsh.model.occ.synchronize()
            if cubes:
                gmsh.model.mesh.setTransfiniteAutomatic()
            for _, curve in gmsh.model.getEntities(1):
                gmsh.model.mesh.setTransfiniteCurve(curve, 2)
            gmsh.model.mesh.generate(dimension)
            gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
            gmsh.model.mesh.setOrder(2)
            gmsh.write(str(self.folder / "a.inp"))
            report = meshloom("info", self.folder / "a.inp")
            self.assertAlmostEqual(
                report.get("curved_measure", report["measure"]),
                [24, 22, 6][dimension - 1],
            )
            nodes = [[3, 6, 10], [3, 8, 20]][cubes][dimension - 1]
            self.assert_nodes_in_place(
                self.grid(self.folder / "a.inp", "--high-order"), nodes
            )

    def test_exodus_sides_are_those_of_vtk_on_every_shape(self):
        forms = itertools.cycle(
            ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
        )
        for (name, (sides, corners)), form in zip(SKEWED.items(), forms, strict=False):
            with self.subTest(name=name, form=form):
                path = self.folder / "theirs.e"
                write_exodus(path, "NETCDF3_64BIT_OFFSET", name, corners, sides)
                right = [measure(side) for side in exodus_in_vtk(path)[1]]
                write_exodus(path, form, name, corners, sides)
                found = {tag: own[1] for (_, tag), own in self.groups(path).items()}
                np.testing.assert_allclose(
                    [found[side + 1] for side in range(sides)], right, rtol=1e-6
                )
                written = [
                    measure(side)
                    for side in exodus_in_vtk(self.convert(path, "ours.e"))[1]
                ]
                np.testing.assert_allclose(
                    written, right[2 * ("SHELL" in name) :], rtol=1e-6
                )
                with netCDF4.Dataset(self.folder / "ours.e") as file:
                    self.assertEqual(list(file["node_num_map"][:2]), [100, 99])
                for step, time in enumerate([0.5, 2.0]):
                    grid = self.grid(path, "--step", step)
                    np.testing.assert_array_equal(
                        point_data(grid, "u")[:, :2], time * points(grid)[:, :2]
                    )
                    self.assertEqual(list(cell_data(grid, "p")), [10 * time])

    def test_vtk_reads_our_blocks_and_side_sets(self):
        for name in ["quads.msh", "mixed.msh", "bracket.msh"]:
            top, right = FACTS[name]["dimension"], groups_in(MESHES / name)
            blocks, sides = exodus_in_vtk(self.convert(MESHES / name, "a.exo"))
            self.assertAlmostEqual(
                sum(map(measure, blocks)) / FACTS[name]["measure"], 1, places=2
            )
            sizes = [
                own[1]
                for (dimension, _), own in sorted(right.items())
                if dimension == top - 1
            ]
            np.testing.assert_allclose(
                [measure(side) for side in sides], sizes, rtol=1e-5
            )

    def test_quadratic_cells_have_the_order_of_vtk_both_ways(self):
        for kind in QUADRATIC:
            with self.subTest(kind=kind):
                source = block(kind, 1)
                nodes, path = (
                    source.GetCell(0).GetNumberOfPoints(),
                    write_legacy(source, self.folder / "a.vtk"),
                )
                for name in ["a.exo", "a.xdmf"]:
                    meshloom("convert", path, "--high-order", "-o", self.folder / name)
                    self.assert_nodes_in_place(
                        self.grid(self.folder / name, "--high-order"), nodes
                    )
                grids = [
                    exodus_in_vtk(self.folder / "a.exo")[0][0],
                    xdmf_in_vtk(self.folder / "a.xdmf"),
                ]
                for grid, name in zip(grids, ["position_", "position"], strict=True):
                    self.assert_nodes_in_place(grid, nodes)
                    np.testing.assert_allclose(
                        point_data(grid, name), points(grid), atol=1e-6
                    )
                    self.assertAlmostEqual(measure(grid), measure(source), places=5)

    def test_vtk_reads_our_xdmf_with_groups(self):
        for name, kind in itertools.product(ONE_OF_EACH_KIND, ["xdmf", "xmf"]):
            with self.subTest(name=name, kind=kind):
                grid = xdmf_in_vtk(self.convert(MESHES / name, f"a.{kind}"))
                np.testing.assert_allclose(
                    centres(grid), centres(self.grid(MESHES / name)), atol=1e-6
                )

    def test_time_steps_pass_from_meshio_to_other_readers(self):
        corners = np.array(SKEWED["QUAD4"][1], float)
        # meshio puts the HDF5 file of a series into the working folder.
        self.enterContext(contextlib.chdir(self.folder))
        with meshio.xdmf.TimeSeriesWriter("theirs.xdmf") as series:
            series.write_points_cells(
                corners, [("triangle", np.array([[0, 1, 2], [0, 2, 3]]))]
            )
            for time in [0.5, 2.0]:
                series.write_data(
                    time, {"u": time * corners}, {"p": [np.array([time, -time])]}
                )
        for name in ["ours.xdmf", "ours.e"]:
            meshloom("convert", "theirs.xdmf", "--step", "all", "-o", name)
        exodus = vtk.vtkIOSSReader()
        exodus.SetFileName("ours.e")
        with (
            meshio.xdmf.TimeSeriesReader("ours.xdmf") as series,
            netCDF4.Dataset("ours.e") as file,
        ):
            series.read_points_cells()
            for step, time in enumerate([0.5, 2.0]):
                self.assertEqual(
                    [series.read_data(step)[0], file["time_whole"][step]], [time, time]
                )
                np.testing.assert_array_equal(
                    series.read_data(step)[1]["u"][:, :2], time * corners
                )
                np.testing.assert_array_equal(
                    file["vals_nod_var2"][step], time * corners[:, 1]
                )
                np.testing.assert_array_equal(
                    point_data(xdmf_in_vtk("ours.xdmf", time), "u")[:, :2],
                    time * corners,
                )
                for grid in [
                    xdmf_in_vtk("ours.xdmf", time),
                    leaves(updated(exodus, time))[0],
                ]:
                    self.assertEqual(list(cell_data(grid, "p")), [time, -time])
