#!/usr/bin/env python3
"""Time reading and writing files beside Gmsh, and print the ratios.

    benches/files.py MESH_FOLDER      (pip install gmsh; needs cube_100k.msh and cube_1m.msh)
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

import gmsh


def ours(folder: Path) -> dict[str, float]:
    command = ["cargo", "bench", "--quiet", "--bench", "suite", "--", "files", str(folder)]
    root = Path(__file__).resolve().parent.parent
    lines = subprocess.check_output(command, cwd=root, text=True).splitlines()
    return {name: float(value) for name, value in map(str.split, lines)}


def seconds_in_gmsh(path: Path) -> float:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Verbosity", 1)
    start = time.perf_counter()
    gmsh.open(str(path))
    seconds = time.perf_counter() - start
    gmsh.finalize()
    return seconds


def main(folder: Path) -> None:
    figures = ours(folder)
    theirs = statistics.median(seconds_in_gmsh(folder / "cube_1m.msh") for _ in range(5))
    parse = figures["parse_msh_1m"]
    print(f"parse cube_1m.msh: {parse:.3f} s, Gmsh {theirs:.3f} s: {theirs / parse:.1f}x as fast")
    print(f"load a checkpoint: {figures['read_loom_over_msh_1m']:.2f} of parsing and building")
    growth = figures["cells_1m"] / figures["cells_100k"]
    for name in ("parse_msh", "read_msh", "write_loom", "write_vtu", "peak_bytes"):
        if f"{name}_1m" in figures:
            large, small = figures[f"{name}_1m"], figures[f"{name}_100k"]
            print(f"{name}: {large:.3g} at 1M cells; per cell {large / small / growth:.2f}x 100k")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
