MeshVersionFormatted 2
Dimension 2
SolAtVertices
2
2 1 3
1 1 0 1
2 4 0 4
End
