#!/usr/bin/env python3
"""Run and judge the adaptation benchmarks: adaptation.py CASE PROGRAM [OPTION...]

PROGRAM is the path of `meshloom` or of `mmg3d_O3` (PyPI's mmgpy has it), and the options go to it.
It may follow a launcher, as in `adaptation.py linear mpirun -n 2 meshloom --parts 16`.
Each pass samples the case's metric at the vertices, as a solver would, and adapts to it. Prints one
JSON object. The metrics and measures are those of the Unstructured Grid Adaptation Working Group
(Ibanez et al., "First benchmark of the UGAWG", 2017). Needs numpy and gmsh.
"""
import itertools
import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import gmsh
import numpy as np

Array = np.ndarray
PAIRS = np.array(list(itertools.combinations(range(4), 2)))


@dataclass
class Mesh:
    points: Array
    cells: Array
    sides: Array
    surfaces: Array  # Of each side.


def tensor(sizes: Array, angle: Array) -> Array:
    """Sizes along axes that are turned about z."""
    axes = np.zeros((len(angle), 3, 3))
    axes[:, 0, 0] = axes[:, 1, 1] = np.cos(angle)
    axes[:, 1, 0], axes[:, 0, 1], axes[:, 2, 2] = np.sin(angle), -np.sin(angle), 1
    return np.asarray(np.einsum("nij,nj,nkj->nik", axes, sizes**-2.0, axes))


def linear(x: Array, _: int) -> Array:
    sizes = np.full_like(x, 0.1)
    sizes[:, 2] = 0.001 + 0.198 * abs(x[:, 2] - 0.5)
    return tensor(sizes, np.zeros(len(x)))


def polar(x: Array, fine_rim: bool) -> Array:
    radius, sizes = np.hypot(x[:, 0], x[:, 1]), np.full_like(x, 0.1)
    sizes[:, 0] = 0.001 + 0.198 * abs(radius - 0.5)
    if fine_rim:
        near = np.clip((0.6 - radius) * 10, 0, 1)
        sizes[:, 1] = near / 40 + (1 - near) * 0.1
    return tensor(sizes, np.arctan2(x[:, 1], x[:, 0]))


def front(x: Array, step: int) -> Array:
    """An isotropic shell that stays for three passes and then moves by its own width in each."""
    distance = abs(np.linalg.norm(x - 0.2, axis=1) - 0.4 - 0.04 * max(step - 2, 0))
    size = np.clip(0.025 + 0.5 * (distance - 0.02), 0.025, 0.1)
    return tensor(np.repeat(size[:, None], 3, 1), np.zeros(len(x)))


def oblique(x: Array, _: int) -> Array:
    """A flat layer that no face of the cube is parallel to."""
    axes = np.array([[1, 2, 2], [2, 1, -2], [2, -2, 1]]) / 3
    sizes = np.tile([0.0, 0.1, 0.15], (len(x), 1))
    sizes[:, 0] = 0.003 + 0.2 * abs(x @ axes[0] - 0.8)
    return np.asarray(np.einsum("ji,nj,jk->nik", axes, sizes**-2.0, axes))


def wave(x: Array, _: int) -> Array:
    """A layer along a sine curve."""
    sizes = np.tile([0.0, 0.08, 0.12], (len(x), 1))
    sizes[:, 0] = 0.005 + 0.2 * abs(x[:, 1] - 0.5 - 0.15 * np.sin(4 * x[:, 0]))
    return tensor(sizes, np.arctan2(1, -0.6 * np.cos(4 * x[:, 0])))


def bore(x: Array, _: int) -> Array:
    """A layer on the wall of the bracket's large hole."""
    sizes = np.tile([0.0, 0.08, 0.08], (len(x), 1))
    sizes[:, 0] = np.minimum(0.01 + 0.25 * abs(np.hypot(x[:, 0] - 2, x[:, 1] - 1) - 0.4), 0.08)
    return tensor(sizes, np.arctan2(x[:, 1] - 1, x[:, 0] - 2))


@dataclass
class Solid:
    """A box from the origin. Bosses and holes are cylinders along z: x, y and the radius."""

    box: tuple[float, float, float] = (1, 1, 1)
    holes: tuple[tuple[float, float, float], ...] = ()
    bosses: tuple[tuple[float, float, float], ...] = ()


NOTCHED = Solid(holes=((0, 0, 0.5),))
BRACKET = Solid((4, 2, 0.4), ((2, 1, 0.4), *((x, y, 0.18) for x in (0.5, 3.5) for y in (0.45, 1.55))), ((2, 1, 0.7),))


@dataclass
class Case:
    metric: Callable[[Array, int], Array]
    passes: int = 8
    start_size: float = 0.25
    solid: Solid = field(default_factory=Solid)


CASES = {
    "linear": Case(linear),
    "linear-large": Case(lambda x, step: linear(x, step) * 4),
    "polar-1": Case(lambda x, _: polar(x, False), start_size=0.1, solid=NOTCHED),
    "polar-2": Case(lambda x, _: polar(x, True), start_size=0.1, solid=NOTCHED),
    "front": Case(front),
    "oblique": Case(oblique),
    "wave": Case(wave),
    "bracket": Case(bore, 4, 0.1, BRACKET),
    "coarsen": Case(lambda x, _: tensor(np.full_like(x, 0.1), np.zeros(len(x))), 1, 0.025),
}


def start(case: Case) -> Mesh:
    """Curved surfaces have the number 100."""
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Verbosity", 1)
    occ = gmsh.model.occ
    body = [(3, occ.addBox(0, 0, 0, *case.solid.box))]
    for x, y, radius in case.solid.bosses:
        body = occ.fuse(body, [(3, occ.addCylinder(x, y, 0, 0, 0, 1.4, radius))])[0]
    for x, y, radius in case.solid.holes:
        body = occ.cut(body, [(3, occ.addCylinder(x, y, -1, 0, 0, 3, radius))])[0]
    occ.synchronize()
    gmsh.model.mesh.setSize(gmsh.model.getEntities(0), case.start_size)
    gmsh.model.mesh.generate(3)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)

    def elements(kind: int, corners: int, entity: int = -1) -> Array:
        nodes = gmsh.model.mesh.getElementsByType(kind, entity)[1]
        return np.asarray(np.searchsorted(tags[order], nodes)).reshape(-1, corners)

    faces = {tag: elements(2, 3, tag) for _, tag in gmsh.model.getEntities(2)}
    surfaces = np.concatenate([np.full(len(rows), tag if gmsh.model.getType(2, tag) == "Plane" else 100)
                               for tag, rows in faces.items()])
    mesh = Mesh(coordinates.reshape(-1, 3)[order], elements(4, 4), np.vstack(list(faces.values())), surfaces)
    gmsh.finalize()
    return mesh


def write(mesh: Mesh, path: Path) -> None:
    with path.open("w") as out:
        out.write("MeshVersionFormatted 2\nDimension 3\n")
        for name, rows, marks, form in (("Vertices", mesh.points, 0, "%.17g"),
                                        ("Triangles", mesh.sides + 1, mesh.surfaces, "%d"),
                                        ("Tetrahedra", mesh.cells + 1, 1, "%d")):
            out.write(f"{name}\n{len(rows)}\n")
            np.savetxt(out, np.column_stack([rows, np.broadcast_to(marks, len(rows))]), form)
        out.write("End\n")


def read(path: Path) -> Mesh:
    text = path.read_text()

    def section(name: str, width: int) -> Array:
        found = re.search(rf"^\s*{name}\s+(\d+)([-+.\deE\s]*)$", text, re.MULTILINE)
        assert found, f"{path.name} has no {name}"
        return np.array(found[2].split(), float).reshape(int(found[1]), width)

    sides, cells = section("Triangles", 4).astype(int), section("Tetrahedra", 5).astype(int)
    return Mesh(section("Vertices", 4)[:, :3], cells[:, :4] - 1, sides[:, :3] - 1, sides[:, 3])


def write_metric(metric: Array, path: Path) -> None:
    """In the order xx, xy, yy, xz, yz, zz."""
    with path.open("w") as out:
        out.write(f"MeshVersionFormatted 2\nDimension 3\nSolAtVertices\n{len(metric)}\n1 3\n")
        np.savetxt(out, metric[:, [0, 0, 1, 0, 1, 2], [0, 1, 1, 2, 2, 2]], "%.17g")
        out.write("End\n")


def judge(mesh: Mesh, metric: Array, solid: Solid) -> dict[str, float]:
    x, cells = mesh.points, mesh.cells
    edges = np.unique(np.sort(cells[:, PAIRS].reshape(-1, 2), axis=1), axis=0)
    along = x[edges[:, 1]] - x[edges[:, 0]]
    a, b = (np.sqrt(np.einsum("ni,nij,nj->n", along, metric[end], along)) for end in edges.T)
    apart = abs(a - b) > 1e-3
    lengths = np.where(apart, (a - b) / np.log(np.where(apart, a / b, 2)), (a + b) / 2)

    density = np.linalg.det(metric)
    finest = cells[np.arange(len(cells)), density[cells].argmax(1)]
    volumes = np.linalg.det(x[cells[:, 1:]] - x[cells[:, :1]]) / 6
    spans = x[cells[:, PAIRS[:, 1]]] - x[cells[:, PAIRS[:, 0]]]
    squares = np.einsum("nei,nij,nej->n", spans, metric[finest], spans) / 6
    quality = np.sign(volumes) * (abs(volumes) * np.sqrt(density[finest] * 72)) ** (2 / 3) / squares

    faces = np.sort(cells[:, list(itertools.combinations(range(4), 3))].reshape(-1, 3), axis=1)
    faces, uses = np.unique(faces, axis=0, return_counts=True)
    boundary = np.unique(np.sort(mesh.sides, axis=1), axis=0)
    rim = x[mesh.sides[mesh.surfaces == 100]].reshape(-1, 3)
    misses = [abs(np.hypot(rim[:, 0] - a, rim[:, 1] - b) - radius) for a, b, radius in solid.holes + solid.bosses]
    return {
        "cells": len(cells),
        "valid": bool(volumes.min() > 0 and uses.max() <= 2 and np.array_equal(faces[uses == 1], boundary)),
        "volume": volumes.sum(),
        "unit_edges": np.mean((lengths >= 0.5**0.5) & (lengths <= 2**0.5)),
        "shortest": lengths.min(),
        "longest": lengths.max(),
        "worst_quality": quality.min(),
        "mean_quality": quality.mean(),
        "off_cylinder": np.min(misses, axis=0).max() if misses else 0,
    }


def adapt(program: list[str], mesh: Path, metric: Path, out: Path) -> float:
    """Returns the seconds that the whole process took."""
    last = max(place for place, word in enumerate(program) if Path(word).name.startswith(("mmg", "meshloom")))
    if "mmg" in Path(program[last]).name:
        words = ["-in", mesh, "-sol", metric, "-out", out, "-hgrad", "-1", "-v", "0"]
    else:
        words = ["adapt", mesh, "--metric", metric, "-o", out]
    began = time.perf_counter()
    subprocess.run([*program[:last + 1], *map(str, words), *program[last + 1:]], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def run(case: Case, program: list[str]) -> dict[str, float]:
    mesh, seconds = start(case), 0.0
    with tempfile.TemporaryDirectory() as folder:
        given, metric, out = (Path(folder, name) for name in ("in.mesh", "metric.sol", "out.mesh"))
        for step in range(case.passes):
            write(mesh, given)
            write_metric(case.metric(mesh.points, step), metric)
            seconds += adapt(program, given, metric, out)
            mesh = read(out)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    times = {"seconds": seconds, "cpu_seconds": used.ru_utime + used.ru_stime}
    return judge(mesh, case.metric(mesh.points, case.passes - 1), case.solid) | times


if __name__ == "__main__":
    print(json.dumps(run(CASES[sys.argv[1]], sys.argv[2:])))
