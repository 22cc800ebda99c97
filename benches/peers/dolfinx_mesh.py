#!/usr/bin/python3
"""Time DOLFINx 0.5 in one process, on tetrahedra from to_raw.py: dolfinx_mesh.py MESH.raw

`build` ends with the adjacencies that a full topology stores. DOLFINx always reorders as it builds.
"""
import sys
from time import perf_counter

import numpy as np
import ufl
from dolfinx.mesh import GhostMode, create_mesh, refine
from mpi4py import MPI

_, vertex_count, cell_count = np.fromfile(sys.argv[1], np.int64, 3)
points = np.fromfile(sys.argv[1], np.float64, 3 * vertex_count, offset=24).reshape(-1, 3)
corners = np.fromfile(sys.argv[1], np.int32, 4 * cell_count, offset=24 + points.nbytes)
cells, element = corners.reshape(-1, 4).astype(np.int64), ufl.VectorElement("Lagrange", ufl.tetrahedron, 1)

times = [perf_counter()]
mesh = create_mesh(MPI.COMM_SELF, cells, points, ufl.Mesh(element), GhostMode.none)
for source, target in [(0, 3), (2, 3), (3, 1), (3, 2)]:
    mesh.topology.create_connectivity(source, target)
times.append(perf_counter())
refine(mesh, redistribute=False)
times.append(perf_counter())
print(f"build {times[1] - times[0]}\nrefine {times[2] - times[1]}")
