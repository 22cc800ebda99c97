"""Time whole commands, and a clean build, beside those of the first release.

`compare.py --only jobs building` runs this. The release is taken from git and built once, in the
folder of the meshes.
"""
import importlib
import json
import resource
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "4bd16bd"
# A name, a value, what it was made from, and its least and greatest bound.
Figure = tuple[str, float, str, float | None, float | None]
Stages = dict[str, float]

MAIN = "distribute cube_1m.msh --parts 64 --balance vertex>cell --reorder --ghost-layers 1 -o out/x.pvtu"
# Each command with its figures: a name, the stages that add up to it, and the speed-up to reach.
JOBS: dict[str, list[tuple[str, list[str], float | None]]] = {
    MAIN: [("Main job, whole process", ["process"], 2), ("Ghosts of 64 parts", ["ghost"], 2)],
    "distribute cube_1m.msh --reorder": [("Reorder", ["reorder"], 1.5)],
    "check cube_1m.msh": [("Check", ["check"], 8)],
    "refine fields.vtu --size h": [("Refine 3% of the cells", ["refine"], 10)],
    "refine fields.vtu --uniform 1": [("Refine all cells", ["refine"], None)],
    "estimate fields.vtu --field u -o out/e.loom": [("Estimate", ["estimate"], 2)],
    "transfer fields.vtu pyramid_300k.msh --field u -o out/t.loom": [("Transfer", ["find", "intersect", "solve"], 2.5)],
}


def build(tree: Path, target: Path) -> float:
    """The CPU seconds that it takes to bring the command up to date."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(["cargo", "build", "--release", "--quiet", "--target-dir", target], cwd=tree, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def release_tree(folder: Path) -> Path:
    tree = folder / "release"
    if not (tree / "Cargo.toml").exists():
        tree.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    return tree


def commands(folder: Path) -> list[Path]:
    """The release's and ours."""
    tree = release_tree(folder)
    if not (tree / "target/release/meshloom").exists():
        build(tree, tree / "target")
    build(ROOT, ROOT / "target")
    return [tree / "target/release/meshloom", ROOT / "target/release/meshloom"]


def with_fields(folder: Path) -> Path:
    """`cube_1m` with `u` = sin(5x) y, and a size `h` that is small within 0.03 of the centre."""
    path = folder / "fields.vtu"
    if not path.exists():
        meshio = importlib.import_module("meshio")
        cube = meshio.read(folder / "cube_1m.msh", "gmsh")
        x = cube.points
        fields = {"u": np.sin(5 * x[:, 0]) * x[:, 1], "h": np.where(np.linalg.norm(x - 0.5, axis=1) < 0.03, 0.005, 1.0)}
        meshio.write(path, meshio.Mesh(x, [("tetra", cube.get_cells_type("tetra"))], point_data=fields), compression=None)
    return path


def run(command: Path, arguments: str, folder: Path) -> Stages:
    """The seconds of each stage and of the `process`, and its `peak` in megabytes."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    # A child of this process would count the memory of its parent too.
    words: list[str | Path] = ["/usr/bin/time", "-f", "%M", command, *arguments.split(), "--threads", "1", "--json"]
    start = time.perf_counter()
    done = subprocess.run(words, cwd=folder, check=True, capture_output=True, text=True)
    whole = {"process": time.perf_counter() - start, "peak": int(done.stderr.split()[-1]) / 1000}
    stages: Stages = json.loads(done.stdout)["seconds"]
    return whole | stages


def figures(folder: Path, rounds: int, our_migration: float) -> Iterator[Figure]:
    """The command deals out a mesh before it builds it, so `our_migration` is timed in the library."""
    both = commands(folder)
    with_fields(folder)
    for arguments, wanted in JOBS.items():
        runs = list(zip(*([run(command, arguments, folder) for command in both] for _ in range(rounds))))

        def medians(stages: list[str], runs: list[tuple[Stages, ...]] = runs) -> list[float]:
            return [statistics.median(sum(one[stage] for stage in stages) for one in side) for side in runs]

        for name, stages, least in wanted:
            old, new = medians(stages)
            yield f"{name}: release / now", old / new, f"{old:.3g} s / {new:.3g} s", least, None
        if arguments == MAIN:
            old, new = medians(["peak"])
            yield "Main job, peak memory: now / release", new / old, f"{new:.0f} MB / {old:.0f} MB", None, 0.75
            old, new = medians(["migrate"])[0], our_migration
            yield "Migrate 1 part to 64: release / now", old / new, f"{old:.3g} s / {new:.3g} s", 2, None


def building(folder: Path) -> Figure:
    seconds = []
    for tree in (release_tree(folder), ROOT):
        shutil.rmtree(folder / "clean", ignore_errors=True)
        seconds.append(build(tree, folder / "clean"))
    shutil.rmtree(folder / "clean")
    old, new = seconds
    return "Clean release build, CPU time: now / release", new / old, f"{new:.0f} s / {old:.0f} s", None, 1
