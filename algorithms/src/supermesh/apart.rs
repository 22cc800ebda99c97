//! Refuses curved meshes that are not near each other, and says how far apart they are.

use alloc::{format, vec::Vec};

use meshloom_core::{Error, Result, error};
use meshloom_parallel::{ExactSum, Network, map_parts};

use super::{cells::Cells, chart::Contact, pairs::Pairs};
use crate::locate::distances;

/// How many vertices of each target part are measured for the message.
const SAMPLE: usize = 256;

impl Pairs {
    /// Collective, as are the other checks. Some cell must have one of the other mesh near it.
    pub(super) fn check_candidates(&self, networks: [Network<'_>; 2]) -> Result<()> {
        let is_near = self.jobs.iter().any(super::search::Job::has_candidates);
        if !self.chart.is_curved() || networks[1].any(is_near)? {
            return Ok(());
        }
        self.check_shared(networks, 0.0)
    }

    /// The meshes, which have this `measure` in common, must share half of the smaller one, or
    /// anything at all if the user has given a gap.
    pub fn check_shared(&self, networks: [Network<'_>; 2], measure: f64) -> Result<()> {
        let Contact::Curved { gap } = self.chart.contact else { return Ok(()) };
        let mut wholes = [self.source_cells(), self.target_cells()]
            .map(|parts| map_parts(parts, whole_measure).into_iter().collect::<ExactSum>());
        networks[1].sum_exact(&mut wholes)?;
        let smaller = wholes[0].value().min(wholes[1].value());
        if smaller == 0.0 || measure > if gap.is_some() { 0.0 } else { 0.5 * smaller } {
            return Ok(());
        }
        Err(self.too_far(networks, measure / smaller)?)
    }

    fn too_far(&self, networks: [Network<'_>; 2], share: f64) -> Result<Error> {
        let sample = |cells: &Cells| {
            let some = (0..cells.len()).step_by(1 + cells.len() / SAMPLE);
            some.map(|cell| cells.points_of(cell)[0]).collect::<Vec<_>>()
        };
        let points: Vec<_> = self.target_cells().into_iter().map(sample).collect();
        let sources = self.source_cells().into_iter().cloned().collect();
        let found = distances(networks, sources, &points)?;
        let join = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        let own = found.into_iter().map(|distance| (distance, distance));
        let (least, most) = networks[1].reduce(own.fold((f64::INFINITY, 0.0), join), join)?;
        let flat = ["line", "plane"][self.dimensions[0] - 1];
        let shared = format!("only {:.0}% of the smaller has the other beside it", 100.0 * share);
        Ok(error!(
            Argument,
            "the meshes are curved or do not lie in one {flat}, and are not near each other: {shared}, and the target lies at a distance of {least:.3e} to {most:.3e} from the source; give a gap if that is meant"
        ))
    }
}

fn whole_measure(cells: &Cells) -> f64 {
    (0..cells.len()).map(|cell| cells.shape(cell).measure(&cells.points_of(cell))).sum()
}
