//! The steps of a refinement that involve all ranks.

use alloc::vec::Vec;

use meshloom_core::{Result, ensure};
use meshloom_parallel::link::{self, Homes};
use meshloom_parallel::{Communicator, Distributed, Network, Part, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::goal::{Goal, marked_edges};
use super::{children, divided::Divided, division::Division, forecast, ids, marks, stacks};
use super::{options::Refinement, pattern::Patterns, report::Refined, size::Size};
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
            if self.balance(mesh, &divisions)? {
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
        let goal = net.agree(options.goal.fingerprint(template))?;
        let balanced = options.balancer.is_some();
        net.same(
            &(goal, options.cell_limit, [options.model.is_some(), balanced]),
            "how to refine",
        )?;
        let (times, size) = match options.goal {
            Goal::Uniform(times) => (times, None),
            Goal::Size(field) => (0, Some(Size::new(template, field)?)),
            Goal::Marked(_) => (0, None),
        };
        let counts = map_parts(mesh.parts(), |part| match size {
            Some(size) => forecast::after_bisection(part, size),
            None => Ok(forecast::after_uniform(part, times)),
        });
        let counts: Vec<_> = net.agree(counts.into_iter().collect())?;
        forecast::check_counts::<T>(net, &counts, options.cell_limit, balanced)?;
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
        let wanted = match (self.size, self.options.goal) {
            (Some(size), _) => Some(map_parts(parts, |part| size.long_edges(part))),
            (_, Goal::Marked(marks)) if self.done.rounds == 0 => {
                Some(map_parts(parts, |part| marked_edges(part, marks)))
            }
            (_, Goal::Uniform(times)) if self.done.rounds < times => None,
            _ => return Ok(None),
        };
        let mut divisions = match wanted {
            None => map_parts(parts, |part| Division::uniform(part)),
            Some(wanted) => {
                let wanted: Vec<Vec<_>> = net.agree(wanted.into_iter().collect())?;
                if !net.any(wanted.iter().any(|edges| !edges.is_empty()))? {
                    return Ok(None);
                }
                marks::divide(net, Homes::new(net, mesh.id_bounds()?[0])?, parts, wanted)?
            }
        };
        Division::complete(&mut divisions, parts, &mut self.patterns);
        Ok(Some(divisions))
    }

    /// Moves cells if their descendants would leave the parts uneven, and tells whether it did.
    fn balance<C: Communicator>(
        &mut self,
        mesh: &mut Distributed<T, C>,
        divisions: &[Division],
    ) -> Result<bool> {
        let Some(method) = self.options.balancer else { return Ok(false) };
        let weights = forecast::uneven_weights(mesh.network(), mesh.parts(), divisions, self.size)?;
        let Some(weights) = weights else { return Ok(false) };
        self.original.get_or_insert_with(|| (mesh.template().clone(), mesh.parts().to_vec()));
        forecast::balance(mesh, method, weights).map(|()| true)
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
        let faces = periodic.then(|| matched_children(parts, &divisions, &self.patterns));
        let refined = map_parts(parts.iter().zip(divisions).zip(ids), |((part, division), ids)| {
            let divided = Divided { part, division: &division, patterns: &self.patterns };
            let refined = children::build(&divided, &ids, model)?;
            Ok((stacks::descendants(&divided, &refined)?, refined))
        });
        let (stacks, mut refined): (Vec<_>, Vec<_>) = net.agree(refined.into_iter().collect())?;
        link::choose_owners(net, &mut refined, mesh.ownership())?;
        mesh.split_mut().1.swap_with_slice(&mut refined);
        self.original.get_or_insert((mesh.template().clone(), refined));
        stacks::regroup(mesh, stacks)?;
        let Some((matches, faces)) = matches.zip(faces) else { return Ok(()) };
        replace_matches(mesh, matches)
            .map_err(|error| error.at("the periodic boundaries would differ after refinement"))?;
        check_matched_faces(mesh.network(), mesh.parts(), faces)
    }

    pub fn undo<C: Communicator>(&mut self, mesh: &mut Distributed<T, C>) {
        if let Some((template, mut parts)) = self.original.take() {
            mesh.split_mut().1.swap_with_slice(&mut parts);
            mesh.meshes_mut().zip([template]).for_each(|(mesh, template)| *mesh = template);
        }
    }
}

/// How many children the matched faces that this rank owns will have.
fn matched_children<T: Topology>(
    parts: &[Part<T>],
    divisions: &[Division],
    patterns: &Patterns,
) -> u64 {
    let children = |(part, division): (&Part<T>, &Division)| {
        let faces = part.matched(2).filter(|&face| part.is_owned(face));
        faces.map(|face| patterns.get(division.code(part, face)).children().len()).sum::<usize>()
    };
    parts.iter().zip(divisions).map(children).sum::<usize>() as u64
}

/// Refuses a result in which matched faces were cut differently.
fn check_matched_faces<T: Topology>(net: Network, parts: &[Part<T>], expected: u64) -> Result<()> {
    let owned = |part: &Part<T>| part.matched(2).filter(|&face| part.is_owned(face)).count() as u64;
    let mut counts = [parts.iter().map(owned).sum(), expected];
    net.sum_counts(&mut counts)?;
    ensure!(
        counts[0] >= counts[1],
        Unsupported,
        "periodic faces cannot be bisected alike, since prisms and matches lead from one edge of a \
         triangle to another: refine uniformly"
    );
    Ok(())
}
