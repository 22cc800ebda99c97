#!/usr/bin/env python3
"""Time VTK's probe filter at a million random points of the unit cube: vtk_locate.py MESH.vtu

It has one thread and VTK's static cell locator, whose construction is included.
"""
import sys
from time import perf_counter

import numpy as np
import vtk
from vtk.util import numpy_support

vtk.vtkSMPTools.SetBackend("Sequential")
source = vtk.vtkXMLUnstructuredGridReader()
source.SetFileName(sys.argv[1])
source.Update()
targets = vtk.vtkPolyData()
targets.SetPoints(vtk.vtkPoints())
targets.GetPoints().SetData(numpy_support.numpy_to_vtk(np.random.default_rng(1).random((10**6, 3)), deep=True))

probe = vtk.vtkProbeFilter()
probe.SetSourceData(source.GetOutput())
probe.SetInputData(targets)
probe.SetCellLocator(vtk.vtkStaticCellLocator())
start = perf_counter()
probe.Update()
print(f"locate {perf_counter() - start}\nfound {probe.GetValidPoints().GetNumberOfTuples()}")
