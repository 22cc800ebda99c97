//! Shape functions, quadrature rules and the maps of cells.
