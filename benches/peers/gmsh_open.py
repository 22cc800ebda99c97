#!/usr/bin/env python3
"""Time Gmsh opening a file: gmsh_open.py MESH.msh"""
import sys
import time

import gmsh

gmsh.initialize(readConfigFiles=False)
gmsh.option.setNumber("General.Verbosity", 1)
start = time.perf_counter()
gmsh.open(sys.argv[1])
print("open", time.perf_counter() - start)
