//! ParMA: balancing several kinds of entity by diffusion (Smith, Rasquin, Ibanez, Jansen and
//! Shephard, section 3).
//!
//! Descent finishes what diffusion leaves, and shortens the boundaries; `schedule` has the order.
//! The iterations move elements between working parts of the parts, which hold only what the method
//! looks at. The mesh itself is migrated once, to the best state that they reached.

mod descent;
mod diffuse;
mod distance;
mod element;
mod goal;
mod iteration;
mod penalty;
mod pieces;
mod priorities;
mod progress;
mod report;
mod schedule;
mod seed;
mod select;
mod separator;
mod stagnation;
mod survey;
mod target;
mod transfer;
mod trial;
mod working_part;

use alloc::vec::Vec;

use meshloom_core::Result;
use meshloom_parallel::{Communicator, Distributed, link::locate_matches};
use meshloom_topology::Topology;

use crate::partition::{carry_out, object_map, object_map::ObjectMap};
use crate::{Plan, sealed::Sealed};
use goal::Goals;
pub use priorities::{Feature, Priorities};
use progress::Progress;
pub use report::{Iteration, Outcome, Report, Stop};
use survey::Survey;

/// Improving a partition by moving cells between neighbouring parts.
pub trait Balance: Sealed {
    /// Lowers the imbalance of each kind of entity in `priorities`, in their order. Part sets stay
    /// whole, no part is emptied, empty parts are filled, and the first priority never ends worse
    /// than it began, unless [relaxed](Priorities::relaxed). Parts are left compact, and ghosts are brought back.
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

    /// [Balances](Self::balance) with [relaxed](Priorities::relaxed) priorities, and then gives
    /// the detached pieces of parts to their neighbours and shortens the boundaries between parts.
    /// No kind ends above its tolerance, or above what balancing reached if that missed it. Cells
    /// that meet across a periodic boundary are neighbours. The mesh is migrated once.
    ///
    /// ```
    /// # use meshloom_algorithms::{parma::Balance, partition::{Hilbert, Partition}};
    /// # use meshloom_core::{Simplex, U3};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full, Mesh};
    /// let mesh: Mesh<Full<Simplex<U3>>> = BoxMesh::new(&[9, 9, 9]).build()?;
    /// let mut mesh = Distributed::new(Serial, mesh)?;
    /// mesh.partition(Hilbert, 7)?;
    /// let before = mesh.quality()?;
    /// assert!(mesh.improve("vertex>cell".parse()?)?.is_balanced());
    /// assert!(mesh.quality()?.mean_entities[0] < before.mean_entities[0]);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn improve(&mut self, priorities: Priorities) -> Result<Report>;
}

impl<T: Topology, C: Communicator> Balance for Distributed<T, C> {
    fn balance(&mut self, priorities: Priorities) -> Result<Report> {
        run(self, &priorities, false)
    }

    fn improve(&mut self, priorities: Priorities) -> Result<Report> {
        run(self, &priorities.relaxed(), true)
    }
}

fn run<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    priorities: &Priorities,
    improve: bool,
) -> Result<Report> {
    mesh.network().same(&improve, "whether to balance or to improve")?;
    let goals = Goals::new(mesh.network(), mesh.template().attached(), T::DIMENSION, priorities)?;
    let mut survey = Survey::new(mesh.network(), mesh.parts(), &goals)?;
    let mut progress = Progress::new(&goals, survey.state(mesh.network())?);
    while let Some(plan) = seed::fill_empty_parts(mesh.network(), mesh.parts(), &survey, &goals)? {
        carry_out(mesh, &plan)?;
        survey = Survey::new(mesh.network(), mesh.parts(), &goals)?;
        progress.restart(survey.state(mesh.network())?);
    }
    let (net, parts, mut plan) = (mesh.network(), mesh.parts(), Plan::new());
    if improve || !progress.is_finished() {
        let periodic = improve && net.any(parts.iter().any(|part| part.has_matches()))?;
        let partners = if periodic { locate_matches(net, parts, 0)? } else { Vec::new() };
        let object_maps = ObjectMap::of_all(net, parts)?;
        let working_parts = survey.working_parts(parts, &object_maps, &partners, &goals);
        let destinations = schedule::run(net, working_parts, &mut progress, improve)?;
        plan = object_map::plan(net, &object_maps, &destinations, mesh.part_count());
    }
    carry_out(mesh, &plan)?;
    Ok(progress.into_report())
}
