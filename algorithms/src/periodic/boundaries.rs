//! Pairing the vertices of two boundaries by where a transform takes them.

use alloc::{format, vec::Vec};
use core::fmt;

use meshloom_core::vector::{self, Vector};
use meshloom_core::{DiscreteModel, Key, Kind, Map, ModelEntity, Result, Transform};
use meshloom_core::{ensure, error};
use meshloom_parallel::{Network, link};
use meshloom_topology::Match;
use num_traits::Float;

use super::{Pieces, VertexPairs, links::check_invertible};

/// Points meet in the cells of a grid that are this many tolerances wide, so that few have to ask
/// in more than one.
const GRID: f64 = 64.0;

#[derive(Clone, Copy)]
pub enum Boundary<'a> {
    Group(&'a str),
    Entity(ModelEntity),
}

impl fmt::Display for Boundary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Group(name) => write!(f, "group {name:?}"),
            Self::Entity(entity) => entity.fmt(f),
        }
    }
}

impl Boundary<'_> {
    /// Its dimension, and its model entities ascending.
    fn members(self, model: &DiscreteModel) -> Result<(usize, Vec<ModelEntity>)> {
        match self {
            Self::Group(name) => model.group(name).map(|g| (g.dimension, g.entities.clone())),
            Self::Entity(e) => model.position(e).map(|_| (e.dimension, alloc::vec![e])),
        }
    }
}

/// What this rank has of a boundary, ascending.
#[derive(Default)]
pub(super) struct Patch {
    /// The entities of the boundary's own dimension.
    pub elements: Vec<Key>,
    pub vertices: Vec<(u64, Vector)>,
}

impl Pieces<'_> {
    pub(super) fn pair_up(
        &self,
        model: &DiscreteModel,
        [from, to]: [Boundary; 2],
        transform: Transform,
    ) -> Result<VertexPairs> {
        let (net, failure) = (self.net, format!("{from} does not match {to}"));
        net.same(&(failure.clone(), transform), "the boundaries to match, and their transform")?;
        check_invertible(&transform)?;
        let [source, target] = [self.patch(model, from)?, self.patch(model, to)?];
        let ids = lay_on(net, &source, &target, &transform, self.tolerance).and_then(|ids| {
            let moved = net.any(ids.iter().any(|[from, to]| from != to))?;
            ensure!(moved, Argument, "the transform leaves every vertex in place");
            lay_on(net, &target, &source, &transform.inverse(), self.tolerance).map(|_| ids)
        });
        Ok(VertexPairs::new(ids.map_err(|error| error.at(failure))?, Some(transform)))
    }

    fn patch(&self, model: &DiscreteModel, boundary: Boundary) -> Result<Patch> {
        let (dimension, members) = boundary.members(model)?;
        ensure!(dimension < self.dimension, Argument, "{boundary} holds cells, and is no boundary");
        let (kind, mut patch) = (Kind::ALL[dimension], Patch::default());
        self.meshes.iter().for_each(|mesh| mesh.list_patch(kind, &members, &mut patch));
        patch.elements.sort_unstable();
        patch.vertices.sort_unstable_by_key(|vertex| vertex.0);
        patch.vertices.dedup_by_key(|vertex| vertex.0);
        let meshed = self.net.any(!patch.elements.is_empty())?;
        ensure!(meshed, Argument, "no {kind} lies on {boundary}");
        Ok(patch)
    }
}

/// The partner of each vertex of `source`, if `transform` lays all its elements on some of `target`.
fn lay_on(
    net: Network,
    source: &Patch,
    target: &Patch,
    transform: &Transform,
    tolerance: f64,
) -> Result<Vec<[u64; 2]>> {
    let moved: Vec<_> = source.vertices.iter().map(|&(id, at)| (id, transform.apply(at))).collect();
    let nearest = nearest(net, &moved, &target.vertices, tolerance)?;
    let pairs = moved.iter().zip(nearest).map(|(&(id, at), partner)| {
        let lost = || error!(Argument, "vertex {id} is taken to {at:?}, where it has no partner");
        partner.map(|partner| [id, partner]).ok_or_else(lost)
    });
    let pairs: Vec<_> = net.agree(pairs.collect())?;

    let partners: Map<_, _> = pairs.iter().map(|&[from, to]| (from, to)).collect();
    let image =
        |key: &Key| Match::new(key.ids().iter().map(|id| partners[id]).collect(), *transform);
    let offers = target.elements.iter().map(|&key| (key, true));
    let found = link::look_up(net, offers, source.elements.iter().map(|key| image(key).key))?;
    net.agree(source.elements.iter().enumerate().try_for_each(|(position, key)| {
        let there = found.binary_search_by_key(&position, |answer| answer.0).is_ok();
        ensure!(there, Argument, "they are meshed differently, and {key} has no partner");
        Ok(())
    }))?;
    Ok(pairs)
}

/// For each of `points`, the nearest of all ranks' `targets` within `tolerance`.
fn nearest(
    net: Network,
    points: &[(u64, Vector)],
    targets: &[(u64, Vector)],
    tolerance: f64,
) -> Result<Vec<Option<u64>>> {
    let cell = |at: Vector| {
        Key::of_vertices(at.map(|x| Float::round(x / (GRID * tolerance)) as i64 as u64))
    };
    let mut questions = Vec::new();
    for (point, &(_, at)) in points.iter().enumerate() {
        let side = |corner: usize, axis: usize| [-tolerance, tolerance][corner >> axis & 1];
        let mut cells: [Key; 8] = core::array::from_fn(|corner| {
            cell(core::array::from_fn(|axis| at[axis] + side(corner, axis)))
        });
        cells.sort_unstable();
        questions.extend(cells.chunk_by(Key::eq).map(|same| (point, same[0])));
    }
    let offers = targets.iter().map(|&target| (cell(target.1), target));
    let mut best = alloc::vec![(tolerance, u64::MAX); points.len()];
    for (question, (id, at)) in link::look_up(net, offers, questions.iter().map(|asked| asked.1))? {
        let point = questions[question].0;
        let candidate = (vector::norm(vector::sub(at, points[point].1)), id);
        if candidate < best[point] {
            best[point] = candidate;
        }
    }
    Ok(best.into_iter().map(|(_, id)| (id != u64::MAX).then_some(id)).collect())
}
