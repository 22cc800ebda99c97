//! The steps of a refinement that involve all ranks.

use alloc::vec::Vec;

use meshloom_core::{Result, ensure};
use meshloom_parallel::link::{self, Homes};
use meshloom_parallel::{Communicator, Distributed, Part, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::pattern::Patterns;
use super::{
    Goal, Refined, Refinement, children, division::Division, forecast, ids, marks, size::Size,
    stacks,
};
use crate::partition::weights::name_of;
use crate::{refined_matches, replace_matches};

/// No length survives more halvings than this, except next to the origin.
const MOST_ROUNDS: usize = 200;

pub(super) struct Rounds<'a, T: Topology> {
    options: Refinement<'a>,
    size: Option<Size>,
    done: Refined,
    patterns: Patterns,
    /// The template and the parts as they were, once they have been changed.
    original: Option<(Mesh<T>, Vec<Part<T>>)>,
}

impl<'a, T: Topology> Rounds<'a, T> {
    pub fn run<C: Communicator>(&mut self, mesh: &mut Distributed<T, C>) -> Result<Refined> {
        while let Some(mut divisions) = self.divide(mesh)? {
            if self.options.balanced && self.balance(mesh, &divisions)? {
                divisions = self.divide(mesh)?.unwrap_or(divisions);
            }
            self.count(mesh, &divisions)?;
            self.rebuild(mesh, divisions)?;
        }
        Ok(self.done)
    }

    /// Refuses all that can be foreseen.
    pub fn check<C: Communicator>(
        mesh: &Distributed<T, C>,
        options: Refinement<'a>,
    ) -> Result<Self> {
        let (net, template) = (mesh.network(), mesh.template());
        let (times, field) = match options.goal {
            Goal::Uniform(times) => (times, None),
            Goal::Size(field) => (0, Some(field)),
        };
        let name = net.agree(field.map(|field| name_of(template, field)).transpose())?;
        let flags = [options.model.is_some(), options.balanced];
        net.same(&(times, name, options.cell_limit, flags), "how to refine")?;
        let size = field.map(|field| Size::new(template, field)).transpose()?;
        let counts = map_parts(mesh.parts(), |part| match size {
            Some(size) => forecast::after_bisection(part, size),
            None => Ok(forecast::after_uniform(part, times)),
        });
        let counts: Vec<_> = net.agree(counts.into_iter().collect())?;
        forecast::check_counts::<T>(net, &counts, options.cell_limit, options.balanced)?;
        ensure!(times <= MOST_ROUNDS, Argument, "no edge can be halved {times} times");
        let cells = mesh.count(T::DIMENSION)?;
        let mut patterns = Patterns::default();
        patterns.add_sides();
        Ok(Self {
            options,
            size,
            done: Refined { cells_before: cells, cells, rounds: 0 },
            patterns,
            original: None,
        })
    }

    /// How the next round divides each part, if one is needed.
    fn divide<C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
    ) -> Result<Option<Vec<Division>>> {
        let (net, parts) = (mesh.network(), mesh.parts());
        let mut divisions = match (self.size, self.options.goal) {
            (Some(size), _) => {
                marks::divide(net, parts, size, Homes::new(net, mesh.id_bounds()?[0])?)?
            }
            (_, Goal::Uniform(times)) if self.done.rounds < times => {
                Some(map_parts(parts, |part| Division::uniform(part)))
            }
            _ => None,
        };
        divisions.iter_mut().for_each(|all| Division::complete(all, parts, &mut self.patterns));
        Ok(divisions)
    }

    /// Moves cells if their descendants would leave the parts uneven, and tells whether it did.
    fn balance<C: Communicator>(
        &mut self,
        mesh: &mut Distributed<T, C>,
        divisions: &[Division],
    ) -> Result<bool> {
        let weights = forecast::uneven_weights(mesh.network(), mesh.parts(), divisions, self.size)?;
        let Some(weights) = weights else { return Ok(false) };
        self.original.get_or_insert_with(|| (mesh.template().clone(), mesh.parts().to_vec()));
        forecast::balance(mesh, weights).map(|()| true)
    }

    fn count<C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        divisions: &[Division],
    ) -> Result<()> {
        let counts: Vec<_> =
            divisions.iter().map(|division| division.cell_count() as u64).collect();
        self.done.cells =
            forecast::check_counts::<T>(mesh.network(), &counts, self.options.cell_limit, false)?;
        self.done.rounds += 1;
        let finite = self.done.rounds <= MOST_ROUNDS;
        ensure!(
            finite,
            Argument,
            "the size is not reached after {MOST_ROUNDS} rounds of bisection"
        );
        Ok(())
    }

    fn rebuild<C: Communicator>(
        &mut self,
        mesh: &mut Distributed<T, C>,
        divisions: Vec<Division>,
    ) -> Result<()> {
        let (net, parts, model) = (mesh.network(), mesh.parts(), self.options.model);
        let ids = ids::assign(net, parts, &divisions, mesh.id_bounds()?)?;
        let middle = |part: &Part<T>, entity| {
            let local = parts.partition_point(|other| other.id() < part.id());
            children::middle_id(part, &divisions[local], &ids[local], entity)
        };
        let periodic = mesh.template().has_matches();
        let matches = periodic.then(|| refined_matches(net, parts, &middle)).transpose()?;
        let refined = map_parts(parts.iter().zip(divisions).zip(ids), |((part, division), ids)| {
            let parents = children::Parents { part, division: &division, patterns: &self.patterns };
            let refined = children::build(&parents, &ids, model)?;
            Ok((stacks::descendants(&parents, &refined)?, refined))
        });
        let (stacks, mut refined): (Vec<_>, Vec<_>) = net.agree(refined.into_iter().collect())?;
        link::choose_owners(net, &mut refined, mesh.ownership())?;
        mesh.split_mut().1.swap_with_slice(&mut refined);
        self.original.get_or_insert((mesh.template().clone(), refined));
        stacks::regroup(mesh, stacks)?;
        matches.map_or(Ok(()), |matches| replace_matches(mesh, matches))
    }

    pub fn undo<C: Communicator>(&mut self, mesh: &mut Distributed<T, C>) {
        if let Some((template, mut parts)) = self.original.take() {
            mesh.split_mut().1.swap_with_slice(&mut parts);
            mesh.meshes_mut().zip([template]).for_each(|(mesh, template)| *mesh = template);
        }
    }
}
