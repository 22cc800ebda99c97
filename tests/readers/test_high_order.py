"""Gmsh and VTK agree with us on where the nodes of higher-order cells are, for every shape and order.

Positions and values are noise on each node, so that no two nodes can be swapped unseen. What we write is evaluated inside its cells
by the program that reads it.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gmsh
import numpy as np
import vtk
from programs import Array, Case, meshloom, open_in_gmsh, point_data, read_with_vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

SHAPES = ["Line", "Triangle", "Quadrangle", "Tetrahedron", "Hexahedron", "Prism", "Pyramid"]
BOXES = ("Line", "Quadrangle", "Hexahedron")
# A point in each of Gmsh's reference cells.
INSIDE = np.array([0.21, 0.33, 0.14])


def kinds() -> Iterator[tuple[str, int, bool]]:
    """The shape, the order, and whether only edges have nodes."""
    for shape, order in itertools.product(SHAPES, range(2, 6)):
        if shape != "Pyramid" or order == 2:
            yield shape, order, False
        # Gmsh cannot make hexahedra of order 4 without nodes in their faces.
        if order <= {"Quadrangle": 5, "Hexahedron": 3, "Prism": 2, "Pyramid": 2}.get(shape, 0):
            yield shape, order, True


def bend(x: Array) -> Array:
    return np.array(x + 0.03 * np.roll(x, 1, axis=-1) ** 2 + 0.02 * x * x)


def make(path: Path, shape: str, order: int, on_edges: bool) -> tuple[int, int]:
    """Saves a cell and its mirror image, with noise on their nodes. Gives their type and dimension."""
    kind = gmsh.model.mesh.getElementType(shape, order, on_edges)
    _, dimension, _, count, reference, _ = gmsh.model.mesh.getElementProperties(kind)
    cell = np.pad(reference.reshape(count, -1), ((0, 0), (0, 3 - dimension)))
    # The second cell is turned, so that it sees the side that they share in another order.
    turned = cell * np.array([[-1, 1, 1], [-1, -1, 1], [1, -1, -1]])[dimension - 1]
    if shape in BOXES:
        turned[:, dimension - 1] += 2
    elif shape == "Prism":
        turned = cell[:, [1, 0, 2]] * [1, 1, -1] + [0, 0, 2]
    elif shape != "Pyramid":
        turned = cell[:, [1, 0, 2]] * ([1, 1, -1] if dimension == 3 else [-1, 1, 1])
    places, nodes = np.unique(np.vstack([cell, turned]).round(12) + 0.0, axis=0, return_inverse=True)
    places[nodes] = np.vstack([cell, turned])
    random, tags = np.random.default_rng(order), np.arange(1, len(places) + 1)
    places = bend(places) + random.uniform(-1e-3, 1e-3, places.shape) * (np.arange(3) < dimension)
    places[:, dimension:] = 0
    gmsh.clear()
    entity = gmsh.model.addDiscreteEntity(dimension)
    gmsh.model.mesh.addNodes(dimension, entity, tags, places.ravel())
    gmsh.model.mesh.addElementsByType(entity, kind, [1, 2], nodes + 1)
    gmsh.write(str(path))
    gmsh.option.setNumber("PostProcessing.SaveMesh", 0)
    for name, section, holders, size in [
        ("u", "NodeData", tags, 1),
        ("s", "ElementNodeData", [1, 2], count),
    ]:
        view, values = gmsh.view.add(name), random.uniform(-1, 1, (len(holders), size))
        gmsh.view.addModelData(
            view, 0, gmsh.model.getCurrent(), section, holders, values, numComponents=1
        )
        gmsh.view.write(view, str(path), append=True)
    return kind, dimension


def by_gmsh(path: Path) -> dict[str, Any]:
    """The position and the values at one point of each cell, and the measure of all."""
    open_in_gmsh(path)
    dimension = gmsh.model.getDimension()
    [kind], [cells], [nodes] = gmsh.model.mesh.getElements(dimension)
    at = INSIDE * (np.arange(3) < dimension)
    weights = gmsh.model.mesh.getBasisFunctions(kind, at, "Lagrange")[1]
    rule, rule_weights = gmsh.model.mesh.getIntegrationPoints(kind, "Gauss15")
    stretch = gmsh.model.mesh.getJacobians(kind, rule)[1].reshape(len(cells), -1)
    found = {
        "x": gmsh.model.mesh.getJacobians(kind, at)[2],
        "measure": (abs(stretch) @ rule_weights).sum(),
    }
    for view in gmsh.view.getTags():
        section, holders, values, _, _ = gmsh.view.getModelData(view, 0)
        rows = dict(zip(holders, values))
        if section != "ElementData":
            nodal = np.array([rows[own] for own in (nodes if section == "NodeData" else cells)])
            found[gmsh.view.option.getString(view, "Name")] = nodal.reshape(len(cells), -1) @ weights
    return found


def by_vtk(grid: Any, at: Array, name: str) -> tuple[Array, Array]:
    """The position and the value at one point of each cell."""
    positions, values = [], []
    for index in range(grid.GetNumberOfCells()):
        cell, position = grid.GetCell(index), [0.0] * 3
        weights = [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(vtk.reference(0), at, position, weights)
        nodes = [cell.GetPointId(node) for node in range(len(weights))]
        positions.append(position)
        values.append(point_data(grid, name)[nodes] @ weights)
    return np.ravel(positions), np.array(values)


class HighOrder(Case):
    def setUp(self) -> None:
        super().setUp()
        # Gmsh complains once of a table that it lacks for these prisms, and that is not needed here.
        gmsh.option.setNumber("General.AbortOnError", 0)
        for order in (3, 4, 5):
            gmsh.model.mesh.getElementProperties(gmsh.model.mesh.getElementType("Prism", order))

    def convert(self, source: Path, name: str) -> Path:
        meshloom("convert", source, "--high-order", "-o", self.folder / name)
        return self.folder / name

    def test_gmsh_finds_its_own_functions_again(self) -> None:
        for shape, order, on_edges in kinds():
            with self.subTest(shape=shape, order=order, on_edges=on_edges):
                make(source := self.folder / "theirs.msh", shape, order, on_edges)
                expected, found = by_gmsh(source), by_gmsh(self.convert(source, "ours.msh"))
                for key in ("x", "u", "s", "measure"):
                    np.testing.assert_allclose(found[key], expected[key], atol=1e-10, err_msg=key)
                # A round trip alone would hide an order that is wrong both ways.
                ours = meshloom("info", source)["curved_measure"]
                self.assertAlmostEqual(
                    ours, expected["measure"], delta=1e-5 if shape == "Pyramid" else 1e-9
                )

    def test_vtk_finds_the_functions_of_gmsh(self) -> None:
        for shape, order, on_edges in kinds():
            # VTK's functions on a pyramid are not rational, and agree with Gmsh's only on its base.
            at = INSIDE * (np.arange(3) < 2) if shape == "Pyramid" else INSIDE
            with self.subTest(shape=shape, order=order, on_edges=on_edges):
                kind, dimension = make(source := self.folder / "theirs.msh", shape, order, on_edges)
                open_in_gmsh(source)
                at = at * (np.arange(3) < dimension)
                weights = gmsh.model.mesh.getBasisFunctions(kind, at, "Lagrange")[1]
                nodal = dict(zip(*gmsh.view.getModelData(gmsh.view.getTags()[0], 0)[1:3]))
                nodal_values = np.reshape(
                    [nodal[n] for n in gmsh.model.mesh.getElementsByType(kind)[1]], (2, -1)
                )
                halved = {"Prism": [0, 0, 1], "Pyramid": [1, 1, not on_edges]}.get(
                    shape, [shape in BOXES] * 3
                )
                in_vtk = np.where(halved, (at + 1) / 2, at) * (np.arange(3) < dimension)
                for name in ("ours.vtu", "ours.pvtu"):
                    x, u = by_vtk(read_with_vtk(self.convert(source, name)), in_vtk, "u")
                    np.testing.assert_allclose(x, gmsh.model.mesh.getJacobians(kind, at)[2], atol=1e-10)
                    np.testing.assert_allclose(u, nodal_values @ weights, atol=1e-9)

    def test_we_read_the_cells_of_vtk(self) -> None:
        quadratic = [
            "QUADRATIC_" + own
            for own in ("EDGE", "TRIANGLE", "QUAD", "TETRA", "HEXAHEDRON", "WEDGE", "PYRAMID")
        ]
        complete = ["BIQUADRATIC_QUAD", "TRIQUADRATIC_HEXAHEDRON", "TRIQUADRATIC_PYRAMID", "CUBIC_LINE"]
        lagrange = [
            "LAGRANGE_" + own
            for own in ("CURVE", "TRIANGLE", "QUADRILATERAL", "TETRAHEDRON", "HEXAHEDRON", "WEDGE")
        ]
        for name, order in [
            *itertools.product(quadratic + complete, [2]),
            *itertools.product(lagrange, [2, 3, 4]),
        ]:
            with self.subTest(name, order=order):
                source = vtk.vtkCellTypeSource()
                source.SetCellType(getattr(vtk, f"VTK_{name}"))
                source.SetCellOrder(order)
                source.SetBlocksDimensions(2, 1, 1)
                source.SetOutputPrecision(vtk.vtkAlgorithm.DOUBLE_PRECISION)
                source.Update()
                grid = source.GetOutput()
                x = vtk_to_numpy(grid.GetPoints().GetData())
                field = numpy_to_vtk((x @ [1, 2, 3]) ** 2, deep=True)
                field.SetName("u")
                grid.GetPointData().Initialize()
                grid.GetPointData().AddArray(field)
                writer = vtk.vtkXMLUnstructuredGridWriter()
                writer.SetInputData(grid)
                writer.SetFileName(str(self.folder / "theirs.vtu"))
                writer.Write()
                found = by_gmsh(self.convert(self.folder / "theirs.vtu", "ours.msh"))
                self.assertAlmostEqual(found["measure"], 2, places=6)
                np.testing.assert_allclose(
                    found["u"], (found["x"].reshape(-1, 3) @ [1, 2, 3]) ** 2, atol=1e-5
                )
