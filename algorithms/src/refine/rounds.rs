//! The steps of a refinement that involve all ranks.

use alloc::vec::Vec;

use meshloom_core::{Result, Vertex, ensure};
use meshloom_parallel::link::{self, Homes};
use meshloom_parallel::{Communicator, Distributed, Network, Part, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::goal::{Goal, marked_edges};
use super::{children, divided::Divided, division::Division, forecast, ids, marks, snap, stacks};
use super::{ids::NewIds, matches::Matches, stacks::Stack, window::Windows};
use super::{options::Refinement, pattern::Patterns, report::Refined, size::Size};

/// No length survives more halvings than this, except next to the origin.
const MOST_ROUNDS: usize = 200;
/// How many rings of vertices a window takes beyond those that it is known to need.
const RINGS: usize = 1;

/// The stacks and the children of each local part.
type Built<T> = (Vec<Vec<Stack>>, Vec<Part<T>>);

pub(super) struct Rounds<'a, T: Topology> {
    options: Refinement<'a>,
    size: Option<Size>,
    /// Whether so little may change that windows are worth a try.
    is_local: bool,
    done: Refined,
    /// How many vertices have stopped short of the fitted surface.
    pub unsnapped: u64,
    patterns: Patterns,
    /// The template and the parts as they were, once they have been changed.
    original: Option<(Mesh<T>, Vec<Part<T>>)>,
}

impl<'a, T: Topology> Rounds<'a, T> {
    pub fn run<C: Communicator>(&mut self, mesh: &mut Distributed<T, C>) -> Result<Refined> {
        let start = self.done;
        if !(self.is_local && self.run_in_windows(mesh)?) {
            self.done = start;
            self.run_on_parts(mesh)?;
        }
        Ok(self.done)
    }

    fn run_on_parts<C: Communicator>(&mut self, mesh: &mut Distributed<T, C>) -> Result<()> {
        let mut bounds = mesh.id_bounds()?;
        while let Some(mut divisions) = self.divide(mesh.network(), mesh.parts(), bounds)? {
            if self.balance(mesh, &divisions)? {
                divisions = self.divide(mesh.network(), mesh.parts(), bounds)?.unwrap_or(divisions);
            }
            self.count(mesh.network(), &divisions, core::iter::repeat(0))?;
            bounds = self.rebuild(mesh, divisions, bounds)?;
        }
        Ok(())
    }

    /// Tells whether windows could do it. If not, the mesh is as it was.
    fn run_in_windows<C: Communicator>(&mut self, mesh: &mut Distributed<T, C>) -> Result<bool> {
        let (net, mut windows) = (mesh.network(), Windows::new(mesh.parts()));
        let Some(wanted) = self.wanted_edges(net, mesh.parts())? else { return Ok(true) };
        let ends = |edges: Vec<[usize; 2]>| edges.into_iter().flatten().map(Vertex::new).collect();
        let (mut seeds, mut bounds) = (Some(map_parts(wanted, ends)), mesh.id_bounds()?);
        loop {
            if !seeds.map_or(Ok(true), |seeds| windows.grow(net, seeds, RINGS))? {
                return Ok(false);
            }
            let Some(divisions) = self.divide(net, &windows.parts, bounds)? else { break };
            let trespasses = windows.trespasses(&divisions);
            seeds = net.any(trespasses.iter().any(|ends| !ends.is_empty()))?.then_some(trespasses);
            if seeds.is_none() {
                self.count(net, &divisions, windows.cells_outside())?;
                let ids = ids::assign(net, &windows.parts, &divisions, &mut bounds)?;
                windows.parts = self.build(net, &windows.parts, divisions, ids)?.1;
            }
        }
        let (closed, rule) = (net.agree(windows.close())?, mesh.ownership());
        let (net, parts) = mesh.split_mut();
        for (part, closed) in parts.iter_mut().zip(closed) {
            closed.into_iter().for_each(|closed| *part = closed);
        }
        link::choose_owners(net, parts, rule).map(|()| true)
    }

    /// Refuses all that can be foreseen.
    pub fn check<C: Communicator>(
        mesh: &Distributed<T, C>,
        mut options: Refinement<'a>,
    ) -> Result<Self> {
        let (net, template) = (mesh.network(), mesh.template());
        let goal = net.agree(options.goal.fingerprint(template))?;
        let balanced = options.balancer.is_some();
        net.same(
            &(goal, options.cell_limit, options.fit, [options.model.is_some(), balanced]),
            "how to refine",
        )?;
        options.fit = options.fit.filter(|_| template.curved_basis().is_none());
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
        let least = forecast::check_counts::<T>(net, &counts, options.cell_limit, balanced)?;
        ensure!(times <= MOST_ROUNDS, Argument, "no edge can be halved {times} times");
        let cells = mesh.count(T::DIMENSION)?;
        let bisects = !matches!(options.goal, Goal::Uniform(_));
        let mut patterns = Patterns::default();
        patterns.add_sides();
        Ok(Self {
            options,
            size,
            is_local: bisects && !balanced && !options.snaps() && least - cells <= cells / 8,
            done: Refined { cells_before: cells, cells, rounds: 0 },
            unsnapped: 0,
            patterns,
            original: None,
        })
    }

    /// How the next round divides each part, if one is needed. `bounds` are above all ids.
    fn divide(
        &mut self,
        net: Network,
        parts: &[Part<T>],
        bounds: [u64; 2],
    ) -> Result<Option<Vec<Division>>> {
        let mut divisions = match (self.options.goal, self.wanted_edges(net, parts)?) {
            (_, Some(wanted)) => marks::divide(net, Homes::new(net, bounds[0])?, parts, wanted)?,
            (Goal::Uniform(times), _) if self.done.rounds < times => {
                map_parts(parts, |part| Division::uniform(part))
            }
            _ => return Ok(None),
        };
        Division::complete(&mut divisions, parts, &mut self.patterns);
        Ok(Some(divisions))
    }

    /// The ends of the edges that the size or the marks ask to cut, unless no part has any.
    fn wanted_edges(
        &self,
        net: Network,
        parts: &[Part<T>],
    ) -> Result<Option<Vec<Vec<[usize; 2]>>>> {
        let wanted = match (self.size, self.options.goal) {
            (Some(size), _) => map_parts(parts, |part| size.long_edges(part)),
            (_, Goal::Marked(marks)) if self.done.rounds == 0 => {
                map_parts(parts, |part| marked_edges(part, marks))
            }
            _ => return Ok(None),
        };
        let wanted: Vec<Vec<_>> = net.agree(wanted.into_iter().collect())?;
        Ok(net.any(wanted.iter().any(|edges| !edges.is_empty()))?.then_some(wanted))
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

    /// Counts a round, whose parts each have `other` cells than those of their division.
    fn count(
        &mut self,
        net: Network,
        divisions: &[Division],
        other: impl Iterator<Item = u64>,
    ) -> Result<()> {
        let counts =
            divisions.iter().zip(other).map(|(own, other)| own.cell_count() as u64 + other);
        let counts: Vec<_> = counts.collect();
        self.done.cells =
            forecast::check_counts::<T>(net, &counts, self.options.cell_limit, false)?;
        self.done.rounds += 1;
        let finite = self.done.rounds <= MOST_ROUNDS;
        ensure!(
            finite,
            Argument,
            "the size is not reached after {MOST_ROUNDS} rounds of bisection"
        );
        Ok(())
    }

    /// Replaces the parts by their children, and returns the new `bounds` of the ids.
    fn rebuild<C: Communicator>(
        &mut self,
        mesh: &mut Distributed<T, C>,
        divisions: Vec<Division>,
        mut bounds: [u64; 2],
    ) -> Result<[u64; 2]> {
        let (net, parts) = (mesh.network(), mesh.parts());
        let ids = ids::assign(net, parts, &divisions, &mut bounds)?;
        let periodic = mesh.template().has_matches();
        let matches = periodic.then(|| Matches::of(net, parts, &divisions, &ids, &self.patterns));
        let matches = matches.transpose()?;
        let (stacks, mut refined) = self.build(net, parts, divisions, ids)?;
        link::choose_owners(net, &mut refined, mesh.ownership())?;
        mesh.split_mut().1.swap_with_slice(&mut refined);
        self.original.get_or_insert((mesh.template().clone(), refined));
        stacks::regroup(mesh, stacks)?;
        matches.map_or(Ok(()), |matches| matches.put(mesh)).map(|()| bounds)
    }

    fn build(
        &mut self,
        net: Network,
        parts: &[Part<T>],
        divisions: Vec<Division>,
        ids: Vec<NewIds>,
    ) -> Result<Built<T>> {
        let mut shifts = alloc::vec![Vec::new(); parts.len()];
        if let Some(degrees) = self.options.fit {
            let unsnapped;
            (shifts, unsnapped) = snap::shifts(net, parts, (&divisions, &self.patterns), degrees)?;
            self.unsnapped += unsnapped;
        }
        let all = parts.iter().zip(divisions).zip(ids.into_iter().zip(shifts));
        let refined = map_parts(all, |((part, division), (ids, shifts))| {
            let divided = Divided { part, division: &division, patterns: &self.patterns };
            let refined = children::build(&divided, &ids, self.options.model, &shifts)?;
            Ok((stacks::descendants(&divided, &refined)?, refined))
        });
        net.agree(refined.into_iter().collect())
    }

    pub fn undo<C: Communicator>(&mut self, mesh: &mut Distributed<T, C>) {
        if let Some((template, mut parts)) = self.original.take() {
            mesh.split_mut().1.swap_with_slice(&mut parts);
            mesh.meshes_mut().zip([template]).for_each(|(mesh, template)| *mesh = template);
        }
    }
}
