//! Shape functions, quadrature rules and the maps of cells.
//!
//! A [`Basis`] names a space of functions. On one shape it has [`ShapeFunctions`], which a
//! [`Tabulation`] holds at the points of a [`Rule`]. A [`CellMap`] takes the reference cell to a
//! cell of the mesh, straight or curved, and an [`Evaluator`] gives the values of a field there.
//!
//! ```
//! use meshloom::basis::Rule;
//! use meshloom::prelude::*;
//!
//! let mut mesh: Mesh<Full<Simplex<U2>>> = BoxMesh::new(&[2, 2]).build()?;
//! let u = mesh.add_function::<f64>("u", Basis::lagrange(3), 1)?;
//! mesh.interpolate(u, |[x, y, _], value| value[0] = x * x * y)?;
//!
//! let rule = Rule::new(Shape::Triangle, 3)?;
//! let (mut maps, mut u, mut integral) = (mesh.cell_maps(), mesh.evaluator(u)?, 0.0);
//! for cell in mesh.cells() {
//!     let map = maps.of(cell)?;
//!     for (&point, weight) in rule.points().iter().zip(rule.weights()) {
//!         integral += weight * map.jacobian(point).measure() * u.value(cell, point)?[0];
//!     }
//! }
//! assert!((integral - 1.0 / 6.0).abs() < 1e-14);
//! # Ok::<(), meshloom::Error>(())
//! ```

pub use meshloom_core::basis::{Basis, CellMap, Jacobian, Node, Rule, ShapeFunctions, Tabulation};
pub use meshloom_topology::{CellMaps, Evaluator};
