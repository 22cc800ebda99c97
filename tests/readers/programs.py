"""Runs meshloom, Gmsh and VTK for the tests, in a scratch folder."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

import gmsh
import numpy as np
import vtk
from numpy.typing import NDArray
from vtk.util.numpy_support import vtk_to_numpy

MESHES = Path(__file__).resolve().parents[2] / "examples" / "meshes"
FACTS: dict[str, dict[str, Any]] = json.loads((MESHES / "facts.json").read_text())
ONE_OF_EACH_KIND = ["line.msh", "quads.msh", "sphere_shell.msh", "mixed.msh"]

Array = NDArray[Any]


def run(*arguments: object) -> subprocess.CompletedProcess[str]:
    command = [os.environ["MESHLOOM"], *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)


def meshloom(*arguments: object) -> dict[str, Any]:
    """The report of a command that must succeed."""
    done = run(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    report: dict[str, Any] = json.loads(done.stdout)
    return report


def read_with_vtk(path: Path) -> Any:
    """The grid in a file, which VTK must read without a complaint."""
    log = vtk.vtkStringOutputWindow()
    vtk.vtkOutputWindow.SetInstance(log)
    parallel = path.suffix == ".pvtu"
    reader = vtk.vtkXMLPUnstructuredGridReader() if parallel else vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    assert not log.GetOutput(), log.GetOutput()
    return reader.GetOutput()


def points(grid: Any) -> Array:
    return np.array(vtk_to_numpy(grid.GetPoints().GetData()))


def centres(grid: Any) -> Array:
    """The mean of the points of each cell."""
    cells = grid.GetCells()
    offsets = vtk_to_numpy(cells.GetOffsetsArray())
    corners = points(grid)[vtk_to_numpy(cells.GetConnectivityArray())]
    return np.array(np.add.reduceat(corners, offsets[:-1]) / np.diff(offsets)[:, None])


def point_data(grid: Any, name: str) -> Array:
    return np.array(vtk_to_numpy(grid.GetPointData().GetAbstractArray(name)))


def cell_data(grid: Any, name: str) -> Array:
    return np.array(vtk_to_numpy(grid.GetCellData().GetAbstractArray(name)))


def open_in_gmsh(path: Path) -> None:
    """Makes a file Gmsh's only model. It must open without a warning."""
    gmsh.clear()
    gmsh.logger.start()
    gmsh.open(str(path))
    complaints = [line for line in gmsh.logger.get() if line.startswith(("Warning", "Error"))]
    gmsh.logger.stop()
    # Gmsh says so of its own files with such prisms too.
    complaints = [line for line in complaints if "FaceClosureFull not implemented" not in line]
    assert not complaints, complaints


class Case(unittest.TestCase):
    """A test with a scratch folder and a fresh Gmsh."""

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        gmsh.initialize(readConfigFiles=False)
        gmsh.option.setNumber("General.Terminal", 0)
        self.addCleanup(gmsh.finalize)

    def convert(self, source: Path, name: str) -> Path:
        meshloom("convert", source, "-o", self.folder / name)
        return self.folder / name

    def assert_facts(self, path: Path, name: str) -> dict[str, Any]:
        """meshloom finds the reference mesh `name` in the file."""
        report = meshloom("info", path)
        for key in ("dimension", "entities", "cells", "boundary"):
            self.assertEqual(report[key], FACTS[name][key], key)
        self.assertAlmostEqual(report["measure"], FACTS[name]["measure"], places=9)
        return report
