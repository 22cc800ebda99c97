#!/usr/bin/env python3
"""Time each of meshloom's readers against VTK's and meshio's, on files that those two write.

All three parse a file into arrays; none builds edges, faces or adjacencies. `compare.py --only readers`
runs this. Alone, it takes the command to time.
"""
import argparse
import contextlib
import importlib
import io
import json
import multiprocessing
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parent.parent
MESHES = ("cube_100k", "cube_1m")
# A name, a value, what it was made from, and its least and greatest bound.
Figure = tuple[str, float, str, float | None, float | None]
Writer = Callable[[Path, Path], object]
Result = TypeVar("Result")


def by_meshio(kind: str, **options: object) -> Writer:
    def write(source: Path, path: Path) -> None:
        meshio = importlib.import_module("meshio")
        mesh = meshio.read(source, "gmsh")
        if kind != "gmsh":
            mesh = meshio.Mesh(mesh.points, [("tetra", mesh.get_cells_type("tetra"))])
        getattr(meshio, kind).write(str(path), mesh, **options)

    return write


def by_vtk(kind: str, *settings: str) -> Writer:
    def write(source: Path, path: Path) -> None:
        vtk = importlib.import_module("vtk")
        by_meshio("vtu", compression=None)(source, plain := path.with_name("plain.vtu"))
        reader, writer = vtk.vtkXMLUnstructuredGridReader(), getattr(vtk, kind)()
        reader.SetFileName(str(plain))
        writer.SetInputConnection(reader.GetOutputPort())
        writer.SetFileName(str(path))
        for setting in settings:
            getattr(writer, setting)()
        writer.Write()
        plain.unlink()

    return write


XML, GRID = "vtkXMLUnstructuredGridWriter", "vtkXMLUnstructuredGridReader"
# The end of the file's name, what writes it, VTK's reader if it has one, and meshio's.
FORMATS: list[tuple[str, Writer, str | None, str | None]] = [
    ("text.msh", lambda source, path: path.symlink_to(path.name.replace("_text", "")), None, "gmsh"),
    ("binary.msh", lambda source, path: None, None, "gmsh"),
    ("text_2.msh", by_meshio("gmsh", fmt_version="2.2", binary=False), None, "gmsh"),
    ("binary_2.msh", by_meshio("gmsh", fmt_version="2.2", binary=True), None, "gmsh"),
    ("text.vtu", by_vtk(XML, "SetDataModeToAscii"), GRID, "vtu"),
    ("raw.vtu", by_vtk(XML, "SetCompressorTypeToNone", "EncodeAppendedDataOff"), GRID, "vtu"),
    ("zlib.vtu", by_vtk(XML), GRID, "vtu"),
    ("lz4.vtu", by_vtk(XML, "SetCompressorTypeToLZ4"), GRID, None),
    ("lzma.vtu", by_vtk(XML, "SetCompressorTypeToLZMA"), GRID, "vtu"),
    ("text.vtk", by_vtk("vtkUnstructuredGridWriter"), "vtkUnstructuredGridReader", "vtk"),
    ("binary.vtk", by_vtk("vtkUnstructuredGridWriter", "SetFileTypeToBinary"), "vtkUnstructuredGridReader", "vtk"),
    ("text.inp", by_meshio("abaqus"), None, "abaqus"),
    ("text.mesh", by_meshio("medit"), None, "medit"),
    ("binary.meshb", by_meshio("medit"), None, "medit"),
    ("netcdf4.exo", by_meshio("exodus"), "vtkExodusIIReader", "exodus"),
    ("hdf5.xdmf", by_meshio("xdmf", compression=None), "vtkXdmfReader", "xdmf"),
    ("gzip.xdmf", by_meshio("xdmf"), "vtkXdmfReader", "xdmf"),
    # VTK's parser of XML refuses texts of this length.
    ("text.xmf", by_meshio("xdmf", data_format="XML"), None, "xdmf"),
]


def make(folder: Path, mesh: str, ending: str) -> Path:
    write = next(own[1] for own in FORMATS if own[0] == ending)
    path, binary = (folder / f"{mesh}_{own}" for own in (ending, "binary.msh"))
    if not binary.exists():
        gmsh = importlib.import_module("gmsh")
        gmsh.initialize(readConfigFiles=False)
        for option, value in [("General.Verbosity", 1), ("Mesh.Binary", 1)]:
            gmsh.option.setNumber(option, value)
        gmsh.open(str(folder / f"{mesh}.msh"))
        gmsh.write(str(binary))
        gmsh.finalize()
    if not path.exists():
        with contextlib.redirect_stderr(io.StringIO()):
            write(binary, path)
    return path


def with_vtk(kind: str, path: Path) -> int:
    reader: Any = getattr(importlib.import_module("vtk"), kind)()
    reader.SetFileName(str(path))
    reader.Update()
    return int(reader.GetOutputDataObject(0).GetNumberOfCells())


def with_meshio(kind: str, path: Path) -> int:
    return len(importlib.import_module("meshio").read(path, kind).get_cells_type("tetra"))


def peer(read: Callable[[str, Path], int], kind: str, path: Path) -> tuple[float, int]:
    start = time.process_time()
    cells = read(kind, path)
    return time.process_time() - start, cells


def apart(work: Callable[..., Result], *arguments: object) -> Result:
    """Runs in a process of its own, which has to ask the system for its memory as meshloom does."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(work, *arguments).result()


def ours(command: Path, path: Path) -> tuple[float, int]:
    report = json.loads(subprocess.check_output([command, "info", path, "--json", "--threads", "1"]))
    return report["seconds"]["read"], report["entities"][3]


def build() -> Path:
    cargo = "cargo build --release --bin meshloom --message-format=json-render-diagnostics"
    messages = subprocess.check_output(cargo.split(), cwd=ROOT).splitlines()
    return Path([path for line in messages if (path := json.loads(line).get("executable"))][-1])


def figures(folder: Path, rounds: int, command: Path | None = None, only: str = "") -> Iterator[Figure]:
    """Each time is the least of the rounds. The bound is on the ratio to the faster peer."""
    command = command or build()
    for module in ("vtk", "meshio", "h5py", "netCDF4"):
        importlib.import_module(module)
    for ending, _, vtk, meshio in (own for own in FORMATS if only in own[0]):
        paths = [apart(make, folder, mesh, ending) for mesh in MESHES]
        small, large = (min(ours(command, path) for _ in range(rounds)) for path in paths)
        peers = {}
        for name, read, kind in [("VTK", with_vtk, vtk), ("meshio", with_meshio, meshio)]:
            if kind:
                peers[name], cells = min(apart(peer, read, kind, paths[1]) for _ in range(rounds))
                if cells != large[1]:
                    raise SystemExit(f"{name} finds {cells} cells in {paths[1]}, and meshloom {large[1]}")
        detail = ", ".join(f"{name} {seconds:.3g} s" for name, seconds in [*peers.items(), ("meshloom", large[0])])
        yield f"Read {ending}: faster peer / meshloom", min(peers.values()) / large[0], detail, 1, None
        growth = large[0] / large[1] / (small[0] / small[1])
        yield f"Read {ending}, time per cell: 1M / 100k", growth, f"{large[0]:.3g} s, {small[0]:.3g} s", None, 1.5


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", type=Path)
    parser.add_argument("folder", type=Path, help="that has cube_100k.msh and cube_1m.msh")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default="", help="a part of the names of the formats to time")
    arguments = parser.parse_args()
    rows = figures(arguments.folder.resolve(), arguments.rounds, arguments.command, arguments.only)
    for name, value, detail, *_ in rows:
        print(f"| {name} | {detail} | {value:.3g} |", flush=True)
