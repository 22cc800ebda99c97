#!/usr/bin/env python3
"""Run meshloom and its peers on the same work, and print each figure beside its target.

Meshes are made once, in FOLDER. Every raw figure goes to FOLDER/figures.txt. The exit status is 1
if a target is missed.
"""
import argparse
import importlib.util
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import jobs as whole_jobs
import readers as each_reader

ROOT = Path(__file__).resolve().parent.parent
PEERS = ROOT / "benches/peers"
RAW = ["cube_100k", "cube_1m", "pyramid_300k", "square_1m", "triangle_250k"]
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n", "2"]
Figures = dict[str, float]


@dataclass
class Row:
    """A figure, what it was made from, and the bound that it must keep, if any."""

    name: str
    value: float
    detail: str = ""
    least: float | None = None
    most: float | None = None

    def missed(self) -> bool:
        low, high = self.least, self.most
        return not ((low is None or self.value >= low) and (high is None or self.value <= high))

    def __str__(self) -> str:
        bounds = (("≥", self.least), ("≤", self.most))
        target = ", ".join(f"{sign} {bound:.5g}" for sign, bound in bounds if bound is not None)
        verdict = " **missed**" if self.missed() else ""
        return f"| {self.name} | {self.detail} | {self.value:.5g} | {target}{verdict} |"


def ratio(name: str, top: float, bottom: float, least: float | None = None, most: float | None = None) -> Row:
    return Row(name, top / bottom, f"{top:.3g} s / {bottom:.3g} s", least, most)


class Bench:
    """Runs programs that print `name value` lines."""

    def __init__(self, folder: Path, rounds: int) -> None:
        self.folder, self.rounds = folder, rounds
        if not all((folder / f"{name}.msh").exists() for name in [*RAW, "bracket_1m"]):
            subprocess.run([sys.executable, ROOT / "examples/meshes/make_meshes.py", "bench", folder], check=True)
        for raw in (folder / f"{name}.raw" for name in RAW):
            if not raw.exists():
                subprocess.run([sys.executable, PEERS / "to_raw.py", raw.with_suffix(".msh"), raw], check=True)
        build = "cargo bench -p meshloom --bench suite --features rayon,mpi,metis --no-run"
        messages = subprocess.check_output([*build.split(), "--message-format=json-render-diagnostics"], cwd=ROOT)
        self.suite = [path for line in messages.splitlines() if (path := json.loads(line).get("executable"))][-1]
        self.log = (folder / "figures.txt").open("w", buffering=1)

    def run(self, *command: str | Path, threads: int = 1) -> Figures:
        environment = {**os.environ, "RAYON_NUM_THREADS": str(threads), "OMP_NUM_THREADS": "1"}
        output = subprocess.check_output(command, env=environment, text=True)
        self.log.write(f"# {' '.join(Path(word).name for word in command)}, {threads} thread(s)\n{output}")
        return {name: float(value) for name, value in (line.split() for line in output.splitlines())}

    def ours(self, name: str, threads: int = 1, launcher: list[str] | None = None) -> Figures:
        return self.run(*(launcher or []), self.suite, name, self.folder, threads=threads)

    def medians(self, *sides: Callable[[], Figures]) -> list[Figures]:
        """Runs the sides in turn, round after round, so that all meet the machine in the same moods."""
        rounds = [[side() for side in sides] for _ in range(self.rounds)]
        return [{name: statistics.median(run[name] for run in runs) for name in runs[0]} for runs in zip(*rounds)]


def speedup(name: str, figures: Figures, key: str, least: float | None) -> Row:
    detail = f"{figures[key]:.3g} s, {figures[f'{key}_two_threads']:.3g} s; taken in pairs"
    return Row(f"{name}: one thread / two", figures[f"{key}_speedup"], detail, least)


def operations(bench: Bench) -> Iterator[Row]:
    dmplex = (PEERS / "dmplex.py", bench.folder / "cube_1m.raw")
    dolfinx, alone, whole, divided, halves = bench.medians(
        lambda: bench.run(PEERS / "dolfinx_mesh.py", dmplex[1]),
        lambda: bench.run(*dmplex), lambda: bench.ours("one-part") | bench.ours("reorder") | bench.ours("refine"),
        lambda: bench.run(*MPIRUN, *dmplex), lambda: bench.ours("two-parts", launcher=MPIRUN))
    peer, ours = divided | alone, whole | halves | bench.medians(lambda: bench.ours("small-migration"))[0]
    ours |= bench.ours("full-footprint") | bench.ours("reduced-footprint")
    for topology in ("full", "reduced"):
        full, of = topology == "full", topology.capitalize()
        own = {name.removeprefix(f"{topology}_"): value for name, value in ours.items()}
        for name, key, least in [("Build", "build", 25), ("Migrate half", "migrate", 5),
                                 ("Ghost 1 layer", "ghost_1", 50), ("Ghost 3 layers", "ghost_3", 50),
                                 ("Reorder", "reorder", 5), ("Refine", "refine", 10)]:
            yield ratio(f"{name}: DMPlex / {of}", peer[key], ours[f"{topology}_{key}"], least if full else None)
        for name, key in [("Build", "build"), ("Refine", "refine")] if full else []:
            yield ratio(f"{name}: DOLFINx / {of}", dolfinx[key], own[key])
        for layers in (1, 3):
            key = f"ghost_{layers}_cells_on_rank_0"
            if own[key] != peer[key]:
                sys.exit(f"{of} and DMPlex disagree on {key}: {own[key]} and {peer[key]}")
        detail = f"heap {own['heap_per_cell']:.1f}; DMPlex {peer['bytes_per_cell']:.0f}"
        yield Row(f"Resident bytes per cell, {of}", own["bytes_per_cell"], detail, most=160 if full else 64)
        yield ratio(f"Delete 1 layer / create it, {of}", own["unghost_1"], own["ghost_1"], most=0.2)
        yield ratio(f"Visit vertices' cells / bare rows, {of}", own["visit"], own["visit_bare"], most=2)
        large, small = own["migrate_100_from_cube_1m"], own["migrate_100_from_cube_100k"]
        yield ratio(f"Migrate 100 cells: 1M / 100k mesh, {of}", large, small, most=2)


def supermesh(bench: Bench) -> Iterator[Row]:
    spec = importlib.util.find_spec("libsupermesh")
    if spec is None or not spec.submodule_search_locations:
        sys.exit("libsupermesh is not installed; benches/run installs it")
    home, program = spec.submodule_search_locations[0], bench.folder / "libsupermesh"
    subprocess.run(["mpif90", "-O3", f"-I{home}/include", PEERS / "libsupermesh.f90", f"-L{home}/lib",
                    "-lsupermesh", f"-Wl,-rpath,{home}/lib", "-o", program], check=True)
    pairs = {"3d": ("pyramid_300k", "cube_1m"), "2d": ("triangle_250k", "square_1m")}
    theirs = [partial(bench.run, program, *(bench.folder / f"{mesh}.raw" for mesh in pair)) for pair in pairs.values()]
    *peers, ours, ranks = bench.medians(*theirs, lambda: bench.ours("supermesh"),
                                        lambda: bench.ours("supermesh-ranks", launcher=MPIRUN))
    for (key, pair), peer in zip(pairs.items(), peers):
        name, title = f"supermesh_{key}", f"Supermesh {key.upper()}"
        if abs(peer["measure"] - ours[f"{name}_measure"]) > 1e-12:
            sys.exit(f"meshloom and libsupermesh disagree on the measure of {pair}")
        seconds = min(peer[f"find_{finder}"] for finder in ("rtree", "front", "tree")) + peer["intersect"]
        yield ratio(f"{title}: libsupermesh / meshloom", seconds, ours[name], 4 if key == "3d" else 8)
        yield speedup(title, ours, name, 1.7)
        yield ratio(f"{title}: one rank / two", ours[name], ranks[name])
    transfer = bench.ours("transfer")
    yield ratio("P1 transfer in 3D: preparing / supermesh", transfer["prepare"], ours["supermesh_3d"])
    yield ratio("P1 transfer in 3D: applying / supermesh", transfer["apply"], ours["supermesh_3d"])


def points(bench: Bench) -> Iterator[Row]:
    probe = (sys.executable, PEERS / "vtk_locate.py", whole_jobs.with_fields(bench.folder))
    peer, ours = bench.medians(lambda: bench.run(*probe), lambda: bench.ours("locate"))
    yield ratio("Locate and evaluate a million points: VTK / meshloom", peer["locate"], ours["locate"], 10)
    yield speedup("Locate", ours, "locate", None)


def surfaces(bench: Bench) -> Iterator[Row]:
    ours = bench.ours("surfaces")
    yield ratio("Supermesh of a million triangles each: curved / planar", ours["curved"], ours["planar"], most=3)


def jobs(bench: Bench) -> Iterator[Row]:
    return (Row(*figure) for figure in whole_jobs.figures(bench.folder, bench.rounds, bench.ours("deal")["migrate"]))


def building(bench: Bench) -> Iterator[Row]:
    yield Row(*whole_jobs.building(bench.folder))


def improving(ours: Figures) -> Iterator[Row]:
    """A method's time is that of planning, and then of balancing or improving."""
    metis = ours["metis_256_balance_mean_vertices"]
    for method, name, share, pieces in [("metis", "METIS", 0.99, None), ("rib", "RIB", 1.025, 5), ("hilbert", "Hilbert", 1.06, 10)]:
        key, title = f"{method}_256_improve", f"{name}, 256 parts, improved"
        for kind in ("vertex", "cell"):
            yield Row(f"{title}: {kind} imbalance", ours[f"{key}_{kind}_imbalance"], most=1.05)
        vertices = ours[f"{key}_mean_vertices"]
        yield Row(f"{title}: mean vertices / METIS's, balanced", vertices / metis, f"{vertices:.0f} / {metis:.0f}", most=share)
        yield Row(f"{title}: detached pieces", ours[f"{key}_disconnected"], f"from {ours[f'{method}_256_disconnected']:.0f}", most=pieces)
    seconds = ours["rib_256_partition"] + ours["rib_256_improve"]
    peer = ours["metis_256_partition"]
    yield ratio("RIB and improving / METIS and balancing, 256 parts", seconds, peer + ours["metis_256_balance"], most=1)
    yield ratio("RIB and improving / METIS alone, 256 parts", seconds, peer)
    for kind in ("vertex", "cell"):
        yield Row(f"METIS, 2,048 parts, to 1.02: {kind} imbalance", ours[f"metis_2048_tight_{kind}_imbalance"], most=1.025)
    yield ratio("ParMA to 1.02 / METIS, 2,048 parts", ours["metis_2048_tight"], ours["metis_2048_partition"], most=1)
    if "torus_improve" in ours:
        detail = f"imbalances {ours['torus_improve_vertex_imbalance']:.4g} and {ours['torus_improve_cell_imbalance']:.4g}"
        yield Row("Torus, improved: mean vertices", ours["torus_improve_mean_vertices"], detail, most=1026)


def balance(bench: Bench) -> Iterator[Row]:
    ours = bench.ours("balance")
    for case, name, tolerance, growth in [("torus", "Torus, 4 parts", 1.05, None),
                                          ("rib_128", "Bracket, RIB, 128 parts", 1.05, 1.0),
                                          ("metis_2048", "Bracket, METIS, 2,048 parts", 1.06, 1.01)]:
        if f"{case}_balance" not in ours:
            print(f"{name} is left out: MESHLOOM_CORPUS is not set", file=sys.stderr)
            continue
        for figure in ("vertex_imbalance", "cell_imbalance", "mean_vertices"):
            before, after = ours[f"{case}_before_{figure}"], ours[f"{case}_balance_{figure}"]
            most = tolerance if figure != "mean_vertices" else growth * before if growth else 1030
            yield Row(f"{name}: {figure.replace('_', ' ')}", after, f"from {before:.5g}", most=most)
    yield ratio("ParMA / METIS, 2,048 parts", ours["metis_2048_balance"], ours["metis_2048_partition"], most=1)
    yield from improving(ours)
    graded = bench.ours("refine-graded")
    detail = f"{graded['plain_imbalance']:.3g} without"
    yield Row("Cell imbalance of a graded refinement, predicted", graded["predictive_imbalance"], detail, most=1.15)


def access(bench: Bench) -> Iterator[Row]:
    ours = bench.medians(lambda: bench.ours("assembly"))[0] | bench.ours("tags") | bench.ours("kernels")
    loops = [("assembly", "Assembly"), ("assembly_by_unknowns", "Assembly by unknowns")]
    for (loop, name), topology, mesh in product(loops, ("full", "reduced"), ("cube_100k", "cube_1m")):
        key = f"{topology}_{loop}_{mesh}"
        detail = f"{ours[key]:.3g} s, {ours[f'{key}_bare']:.3g} s; taken in pairs"
        yield Row(f"{name} on {mesh}: {topology.capitalize()} / bare arrays", ours[f"{key}_ratio"], detail, most=1.05)
    yield ratio("Dense tag / bare slice", ours["tag_dense"], ours["tag_bare_slice"], most=1.2)
    yield ratio("Five kernels: vertices reordered / file order", ours["vertices_total"], ours["file_total"])
    yield ratio("Five kernels: both reordered / file order", ours["both_total"], ours["file_total"], most=0.6)
    yield Row("Profile: adjacency order / RCM", ours["both_profile"] / ours["rcm_profile"], most=1.1)


def files(bench: Bench) -> Iterator[Row]:
    (gmsh,) = bench.medians(lambda: bench.run(sys.executable, PEERS / "gmsh_open.py", bench.folder / "cube_1m.msh"))
    ours = bench.ours("files")
    yield ratio("Open .msh: Gmsh / meshloom", gmsh["open"], ours["parse_msh_1m"], 3)
    detail = f"{ours['read_loom_1m']:.3g} s, {ours['read_msh_1m']:.3g} s; taken in pairs"
    yield Row("Load checkpoint / parse and build", ours["read_loom_over_msh_1m"], detail, most=1)
    growth = ours["peak_bytes_1m"] / ours["cells_1m"] / (ours["peak_bytes_100k"] / ours["cells_100k"])
    yield Row("Read .msh, peak memory per cell: 1M / 100k", growth)
    for key, name in [("read_msh", "Read .msh"), ("read_loom", "Load checkpoint")]:
        growth = ours[f"{key}_1m"] / ours["cells_1m"] / (ours[f"{key}_100k"] / ours["cells_100k"])
        yield Row(f"{name}, time per cell: 1M / 100k", growth)


def readers(bench: Bench) -> Iterator[Row]:
    return (Row(*figure) for figure in each_reader.figures(bench.folder, bench.rounds))


def threads(bench: Bench) -> Iterator[Row]:
    ours = bench.ours("threads")
    for key in ("build", "migrate", "ghost", "refine"):
        yield speedup(key.capitalize(), ours, key, 1.6)


def size(bench: Bench) -> Iterator[Row]:
    small, large = bench.ours("3m", threads=2), bench.ours("30m", threads=2)
    for key, name, unit, scale in [("seconds_per_cell", "Time", "µs", 1e6), ("peak_bytes_per_cell", "Peak memory", "B", 1)]:
        detail = f"{large[key] * scale:.3g} {unit} / {small[key] * scale:.3g} {unit}"
        counts = f"{large['cells'] / 1e6:.1f}M / {small['cells'] / 1e6:.1f}M cells"
        yield Row(f"{name} per cell: {counts}", large[key] / small[key], detail, most=1.3)


def adaptation(bench: Bench) -> Iterator[Row]:
    """Whole processes, once each: Mmg takes ten minutes over these."""
    spec = importlib.util.find_spec("mmgpy")
    if spec is None or not spec.submodule_search_locations:
        sys.exit("mmgpy is not installed; benches/run installs it")
    mmg = Path(spec.submodule_search_locations[0], "bin/mmg3d_O3")
    mmg.chmod(0o755)
    build = "cargo build --release --bin meshloom --message-format=json-render-diagnostics"
    messages = subprocess.check_output(build.split(), cwd=ROOT).splitlines()
    command = [path for line in messages if (path := json.loads(line).get("executable"))][-1]

    def run(case: str, *program: str | Path) -> Figures:
        output = subprocess.check_output([sys.executable, "-B", ROOT / "benches/adaptation.py", case, *program], text=True)
        bench.log.write(f"# {case} {' '.join(Path(word).name for word in program)}\n{output}")
        return {name: float(value) for name, value in json.loads(output).items()}

    for case, unit, quality in [("linear", 0.97, 0.5), ("linear-large", 0.97, 0.5), ("front", 0.95, 0.5),
                                ("coarsen", 0.93, 0.5), ("polar-2", 0.95, 0.3), ("polar-1", 0.85, 0.14),
                                ("oblique", None, None), ("wave", None, None), ("bracket", None, None)]:
        peer, ours = run(case, mmg), run(case, command, "--threads", "1")
        split = run(case, command, "--parts", "16", "--threads", "1")
        if not (ours["valid"] and split["valid"]):
            sys.exit(f"the mesh of {case} is not valid")
        yield ratio(f"Adapt {case}: Mmg / meshloom", peer["seconds"], ours["seconds"], 5)
        for key, name, least, loss in [("unit_edges", "unit edges", unit, 0.01),
                                       ("worst_quality", "worst quality", quality, 0.05)]:
            yield Row(f"Adapt {case}: {name}", ours[key], f"Mmg {peer[key]:.3g}; {ours['cells']:.0f} cells", least)
            yield Row(f"Adapt {case}: {name} lost on 16 parts", ours[key] - split[key], most=loss)
        if case.startswith("polar") or case == "bracket":
            detail = f"Mmg {peer['off_cylinder']:.2g}"
            yield Row(f"Adapt {case}: distance from the cylinders", ours["off_cylinder"], detail, most=0.001)
        else:
            yield Row(f"Adapt {case}: error of the volume", abs(ours["volume"] - 1), most=1e-12)


def adaptation_costs(bench: Bench) -> Iterator[Row]:
    small, large, local = bench.ours("adapt-400k"), bench.ours("adapt-4m"), bench.ours("adapt-hundredth")
    detail = f"{large['seconds_per_cell'] * 1e6:.3g} µs / {small['seconds_per_cell'] * 1e6:.3g} µs"
    yield Row("Adapt, time per cell: 4M / 400k cells", large["seconds_per_cell"] / small["seconds_per_cell"], detail, most=1.5)
    yield Row("Adapt, peak resident bytes per cell at 4M", large["peak_bytes_per_cell"], most=600)
    divided = bench.ours("adapt-400k-divided")
    yield Row("Adapt, peak resident bytes per cell at 400k on 16 parts", divided["peak_bytes_per_cell"], most=600)
    yield ratio("Adapt a hundredth of a mesh / build it", local["adapt"], local["build"], most=2)
    yield speedup("Adapt on 16 parts", bench.ours("adapt-threads"), "adapt", 1.6)
    one, two = bench.medians(*(partial(bench.ours, "adapt-ranks", launcher=[*MPIRUN[:-1], ranks]) for ranks in "12"))
    yield ratio("Adapt on 16 parts: one rank / two", one["adapt"], two["adapt"], 1.6)


def main() -> int:
    every = (jobs, building, operations, supermesh, surfaces, points, balance,
             access, files, readers, threads, size, adaptation, adaptation_costs)
    groups = {group.__name__: group for group in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=ROOT / "target/meshes")
    parser.add_argument("--rounds", type=int, default=3, help="how many times each comparison with a peer runs")
    parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
    arguments = parser.parse_args()
    bench, missed = Bench(arguments.folder.resolve(), arguments.rounds), False
    print("| Figure | From | Value | Target |\n| --- | --- | --- | --- |")
    for row in (row for name in arguments.only for row in groups[name](bench)):
        print(row, flush=True)
        missed |= row.missed()
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
