//! ParMA: balancing several kinds of entity by diffusion (Smith, Rasquin, Ibanez, Jansen and
//! Shephard, section 3).
//!
//! The iterations move elements between sketches of the parts, which hold only what the method
//! looks at. The mesh itself is migrated once, to the best state that they reached.

mod diffuse;
mod distance;
mod goal;
mod priorities;
mod progress;
mod report;
mod seed;
mod select;
mod sketch;
mod stagnation;
mod survey;
mod target;
mod transfer;

use meshloom_core::Result;
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::Topology;

use crate::partition::{carry_out, roster, roster::Roster};
use crate::sealed::Sealed;
use goal::Goals;
pub use priorities::{Feature, Priorities};
use progress::Progress;
pub use report::{Iteration, Outcome, Report, Stop};
use survey::Survey;

/// A weight for each dimension, in whole units so that sums are exact.
type Loads = [u64; 4];

/// Improving a partition by moving cells between neighbouring parts.
pub trait Balance: Sealed {
    /// Lowers the imbalance of each kind of entity in `priorities`, in their order. Part sets stay
    /// whole, no part is emptied, empty parts are filled, and the first priority never ends worse
    /// than it began. Parts are left compact, and ghosts are brought back.
    ///
    /// A tolerance that cannot be reached is no error: the report says what was missed and why.
    ///
    /// ```
    /// # use meshloom_algorithms::{parma::Balance, partition::{Partition, Rib}};
    /// # use meshloom_core::{Simplex, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full, Mesh};
    /// let mesh: Mesh<Full<Simplex<U2>>> = BoxMesh::new(&[40, 40]).build()?;
    /// let mut mesh = Distributed::new(Serial, mesh)?;
    /// mesh.partition(Rib, 13)?;
    /// let report = mesh.balance("vertex>cell".parse()?)?;
    /// assert!(report.is_balanced(), "{report}");
    /// assert!(mesh.quality()?.imbalance[0] <= 1.05);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn balance(&mut self, priorities: Priorities) -> Result<Report>;
}

impl<T: Topology, C: Communicator> Balance for Distributed<T, C> {
    fn balance(&mut self, priorities: Priorities) -> Result<Report> {
        let goals =
            Goals::new(self.network(), self.template().attached(), T::DIMENSION, &priorities)?;
        let mut survey = Survey::new(self.network(), self.parts(), &goals)?;
        let mut progress = Progress::new(&goals, survey.state(self.network())?);
        while let Some(plan) =
            seed::fill_empty_parts(self.network(), self.parts(), &survey, &goals)?
        {
            carry_out(self, &plan)?;
            survey = Survey::new(self.network(), self.parts(), &goals)?;
            progress.restart(survey.state(self.network())?);
        }
        let (net, parts, mut plan) = (self.network(), self.parts(), crate::Plan::new());
        if !progress.is_finished() {
            let rosters = Roster::of_all(net, parts)?;
            let sketches = survey.sketch(parts, &rosters, &goals);
            let destinations = diffuse::run(net, sketches, &goals, &mut progress)?;
            plan = roster::plan(net, &rosters, &destinations, self.part_count());
        }
        carry_out(self, &plan)?;
        Ok(progress.into_report())
    }
}
