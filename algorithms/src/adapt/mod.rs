//! Adapting a mesh of simplices to a metric, by splitting, collapsing and swapping edges and moving
//! vertices.
//!
//! Each part is copied into a *piece*, a working mesh of plain arrays. The pieces are adapted in
//! rounds, between which their boundaries move. New parts are then built from them, and take their
//! data from the old ones. Those are kept until the end, so a failure loses nothing. If
//! little needs work, all this is done to a window about it.

mod ask;
mod background;
mod balls;
mod carry;
mod checks;
mod copies;
mod curves;
mod deal;
mod extract;
mod interpolate;
mod kernel;
mod labels;
mod limits;
mod locate;
mod measures;
mod numbering;
mod options;
mod periodic;
mod piece;
mod rebuild;
mod replace;
mod report;
mod rounds;
mod rules;
mod sizing;
mod steps;
mod survey;
mod tally;
mod task;
mod transit;
mod window;

use meshloom_core::Result;
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::Topology;

use crate::{sealed::Sealed, without_ghosts};

pub use options::{Adaptation, Progress};
pub use report::{Adapted, Conformity, Extreme};
use task::Task;

/// Adapting a mesh.
pub trait Adapt: Sealed {
    /// Refines, coarsens and stretches the simplices until their edges have a length near one in a
    /// metric, and they are near regular in it. The report says how near.
    ///
    /// The domain, its classification and its sharp edges stay, and so do cells that are not
    /// simplices or are in part sets. Periodic boundaries change alike. Fields are interpolated,
    /// tags and sets are kept, the parts end balanced and ghosts are brought back. Handles change.
    /// For one input and number of parts, the result has the same bits on any ranks and threads.
    /// After an error the mesh is as it was.
    ///
    /// ```
    /// # use meshloom_algorithms::{adapt::{Adapt, Adaptation}, metric::Metric};
    /// # use meshloom_core::{Simplex, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[4, 4]).build::<Full<Simplex<U2>>>()?)?;
    /// let layer = |[_, y, _]: [f64; 3]| {
    ///     Metric::from_directions(&[(0.1, [1.0, 0.0, 0.0]), (0.005 + 0.2 * y, [0.0, 1.0, 0.0])])
    /// };
    /// let report = mesh.adapt(Adaptation::to_function(&layer).cell_limit(100_000))?;
    /// assert!(report.after.unit_edges > 0.95 && report.after.worst_quality.value > 0.5);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn adapt(&mut self, adaptation: Adaptation) -> Result<Adapted>;
}

impl<T: Topology, C: Communicator> Adapt for Distributed<T, C> {
    fn adapt(&mut self, adaptation: Adaptation) -> Result<Adapted> {
        let frozen_classes = checks::options(self.network(), self.template(), &adaptation)?;
        without_ghosts(self, |mesh| {
            let (task, input) = Task::prepare(mesh, &adaptation, &frozen_classes)?;
            let surveys = task.survey(&input);
            let tallies = task.tallies(&input, &surveys, &[]);
            let before = tally::total(task.net, &tallies, input.frozen_cells)?;
            let local = window::adapt(&task, &input, &surveys)?;
            drop((surveys, tallies));
            let outcome = local.map_or_else(|| steps::adapt_all(&task, input), Ok)?;
            let (after, rounds) = (outcome.after.clone(), outcome.rounds);
            let report = Adapted { before, after, rounds, copied_fields: task.copied() };
            replace::replace(mesh, outcome, &adaptation.conserved).map(|()| report)
        })
    }
}
