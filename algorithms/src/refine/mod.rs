//! Refinement: of every cell, of marked cells, or of the edges that a size field finds too long.
//!
//! It goes in rounds that halve each edge at most once. A round settles which entities get a new
//! vertex and what its id is; then each part builds its successor alone, from reference patterns.
//! The original parts are kept until the end, so a failure loses nothing. Where few cells change,
//! the rounds run on copies of those alone.

mod children;
mod code;
mod divided;
mod division;
mod edges;
mod forecast;
mod goal;
mod ids;
mod inherit;
mod interpolate;
mod inverted;
mod links;
mod marks;
mod matches;
mod meeting;
mod options;
mod parents;
mod pattern;
mod piece;
mod priority;
mod prolongation;
mod report;
mod rounds;
mod size;
mod skeleton;
mod snap;
mod stacks;
mod subdivide;
mod table;
pub(crate) mod window;

use alloc::vec::Vec;

use meshloom_core::{Family, Result};
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::Topology;

use crate::{Inspect, sealed::Sealed, without_ghosts};
pub use options::Refinement;
use parents::Trace;
pub use report::{Parent, Refined, Report};
use rounds::Rounds;

/// Refining a mesh.
pub trait Refine: Sealed {
    /// Refines the mesh, which stays conforming within and across parts. The result, global ids
    /// included, does not depend on the partition. After an error the mesh is as it was.
    ///
    /// Children keep the classification, tags and sets of their parents, a field with a basis stays
    /// the same function, curved cells keep their shape, periodic matches are refined alike and
    /// ghosts are brought back. Handles change.
    ///
    /// The [`Key`](meshloom_core::Key) of a divided cell passes to one of its children,
    /// while that of a divided edge or face names nothing.
    ///
    /// ```
    /// # use meshloom_algorithms::refine::{Refine, Refinement};
    /// # use meshloom_core::{Layout, Simplex, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[2, 2]).build::<Full<Simplex<U2>>>()?)?;
    /// assert_eq!(mesh.refine(Refinement::uniform(1))?.cells, 32);
    ///
    /// let size = mesh.add_field::<f64>("size", Layout::cells())?;
    /// for part in mesh.parts_mut() {
    ///     part.values_mut(size, 2)?.fill(0.1);
    /// }
    /// mesh.refine(Refinement::to_size(size).cell_limit(1_000_000))?;
    /// let part = &mesh.parts()[0];
    /// assert!(part.entities(1).all(|edge| part.measure(edge) <= 0.1));
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn refine(&mut self, refinement: Refinement) -> Result<Refined>;

    /// [`refine`](Self::refine), which also names the fields that it could only copy, counts the
    /// inverted cells and, on request, tells where each child came from.
    ///
    /// ```
    /// # use meshloom_algorithms::refine::{Refine, Refinement};
    /// # use meshloom_core::{Cube, Layout, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[2, 2]).build::<Full<Cube<U2>>>()?)?;
    /// mesh.add_field::<f64>("flux", Layout::new([0, 1, 0, 0]))?;
    /// let coarse = mesh.clone();
    /// let report = mesh.refine_with_report(Refinement::uniform(1).with_parents())?;
    /// assert_eq!(report.copied_fields, ["flux"]);
    ///
    /// let (old, new) = (&coarse.parts()[0], &mesh.parts()[0]);
    /// for child in new.cells() {
    ///     let parent = report.parent(new.key(child)).unwrap();
    ///     let cell = old.resolve(parent.key).unwrap();
    ///     assert_eq!(old.cell_maps().of(cell)?.position(parent.corners[0]), new.positions(child)[0]);
    /// }
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn refine_with_report(&mut self, refinement: Refinement) -> Result<Report>;
}

impl<T: Topology, C: Communicator> Refine for Distributed<T, C> {
    fn refine(&mut self, refinement: Refinement) -> Result<Refined> {
        run(self, refinement).map(|(refined, _)| refined)
    }

    fn refine_with_report(&mut self, refinement: Refinement) -> Result<Report> {
        self.network().same(&refinement.parents, "how to refine")?;
        // The children of a straight simplex turn as it does, so counting the parents may do.
        let nested = T::Family::WIDEST.is_simplex() && self.curved_basis().is_none();
        let nested = !self.network().any(!nested || refinement.snaps())?;
        let sound = nested && self.inverted_cells()? == 0;

        let trace = refinement.parents.then(|| Trace::begin(self)).transpose()?;
        let outcome = run(self, refinement);
        let parents = trace.map_or(Ok(Vec::new()), |trace| trace.end(self));
        let ((refined, unsnapped_vertices), parents) = (outcome?, parents?);

        let inverted_cells = if sound { 0 } else { self.inverted_cells()? };
        let schemas = self.template().attached().columns().map(|(_, column)| column.schema());
        let copied = schemas.filter(|s| refined.rounds > 0 && interpolate::is_only_copied::<T>(s));
        let copied_fields = copied.map(|schema| schema.name.clone()).collect();
        Ok(Report { refined, copied_fields, inverted_cells, unsnapped_vertices, parents })
    }
}

/// Also tells how many vertices stopped short of the fitted surface.
fn run<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    refinement: Refinement,
) -> Result<(Refined, u64)> {
    let mut rounds = Rounds::check(mesh, refinement)?;
    let refined = without_ghosts(mesh, |mesh| rounds.run(mesh).inspect_err(|_| rounds.undo(mesh)))?;
    Ok((refined, rounds.unsnapped))
}
