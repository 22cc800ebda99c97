//! The links between vertices that a mesh is to have after a change, checked against it.

use alloc::vec::Vec;

use meshloom_core::vector::Vector;
use meshloom_core::{Map, Pack, Result, Transform, ensure, error};
use meshloom_parallel::{Network, link};
use meshloom_topology::IN_A_ROW;

use super::{Link, Pieces, VertexPairs, infer, vertex_key};

type Positions = Map<u64, Vector>;

impl Pieces<'_> {
    pub(super) fn add(&mut self, pairs: &[VertexPairs]) -> Result<Vec<Link>> {
        let mut old = self.links();
        let given = pairs.iter().flat_map(|pairs| pairs.ids.as_flattened().iter().copied());
        let positions = self.positions(old.iter().map(|link| link.to).chain(given.clone()))?;
        self.net.agree(all_present(given, &positions))?;
        old.retain(|link| positions.contains_key(&link.to));

        let (mut links, mut bare) = (Vec::new(), Vec::new());
        for VertexPairs { ids, transform } in pairs {
            match *transform {
                Some(transform) => {
                    links.extend(ids.iter().map(|&[from, to]| Link { from, to, transform }));
                }
                None => bare.extend(ids.iter().map(|&ids| (ids, ids.map(|id| positions[&id])))),
            }
        }
        self.check_fit(&links, &positions, self.tolerance)?;
        let bare = link::meet(self.net, bare.into_iter().map(|pair| (vertex_key(0), pair)))?;
        let (inferred, needed) =
            self.net.agree(infer::links(bare, self.dimension, self.tolerance))?;
        self.tolerance = self.net.reduce(needed, f64::max)?;
        links.extend(inferred);
        links.retain(|link| link.from != link.to || !link.transform.is_translation());
        let axes = self.axes(&links)?;
        Ok([old, links, axes].concat())
    }

    pub(super) fn remove(&self, ids: &[u64]) -> Result<Vec<Link>> {
        let (ids, mut links) = (union(self.net, ids.to_vec(), |id| *id)?, self.links());
        let positions = self.positions(links.iter().map(|link| link.to).chain(ids.clone()))?;
        self.net.agree(all_present(ids.iter().copied(), &positions))?;
        // Each vertex is linked with all of its class, so the rest stay connected.
        let stays = |id| ids.binary_search(&id).is_err();
        links.retain(|link| stays(link.from) && stays(link.to) && positions.contains_key(&link.to));
        Ok(links)
    }

    /// These `links` may be products of others, so they need only be valid.
    pub(super) fn checked(&self, links: Vec<Link>) -> Result<Vec<Link>> {
        let ids = links.iter().flat_map(|link| [link.from, link.to]);
        let positions = self.positions(ids.clone())?;
        self.net.agree(all_present(ids, &positions))?;
        self.check_fit(&links, &positions, IN_A_ROW * self.tolerance)?;
        Ok(links)
    }

    fn check_fit(&self, links: &[Link], positions: &Positions, tolerance: f64) -> Result<()> {
        self.net.agree(links.iter().try_for_each(|link| check(link, positions, tolerance)))
    }

    /// Those that the vertices have now.
    fn links(&self) -> Vec<Link> {
        let mut links = Vec::new();
        self.meshes.iter().for_each(|mesh| mesh.list_links(&mut links));
        links
    }

    /// Of those vertices among `ids` that exist.
    fn positions(&self, ids: impl Iterator<Item = u64>) -> Result<Positions> {
        let mut ids: Vec<_> = ids.collect();
        ids.sort_unstable();
        ids.dedup();
        let offers = self.vertices().map(|(id, position)| (vertex_key(id), position));
        let found = link::look_up(self.net, offers, ids.iter().map(|&id| vertex_key(id)))?;
        Ok(found.into_iter().map(|(at, position)| (ids[at], position)).collect())
    }

    /// Links each vertex that a rotation among `links` leaves in place with itself.
    fn axes(&self, links: &[Link]) -> Result<Vec<Link>> {
        let transforms = links.iter().map(|link| link.transform);
        let rotations = transforms.filter(|t| !t.is_translation() && t.determinant() > 0.0);
        let mut axes = Vec::new();
        for transform in union(self.net, rotations.collect(), Transform::to_bits)? {
            let fixed = self.vertices().filter(|&(_, at)| transform.miss(at, at) <= self.tolerance);
            axes.extend(fixed.map(|(id, _)| Link { from: id, to: id, transform }));
        }
        Ok(axes)
    }

    fn vertices(&self) -> impl Iterator<Item = (u64, Vector)> {
        self.vertices.iter().flatten().map(|&(_, id, position)| (id, position))
    }
}

/// The distinct values of all ranks, ascending.
fn union<V: Pack, K: Ord>(net: Network, values: Vec<V>, key: fn(&V) -> K) -> Result<Vec<V>> {
    let merge = |mut all: Vec<V>, more: Vec<V>| {
        all.extend(more);
        all.sort_by_key(key);
        all.dedup_by_key(|value| key(value));
        all
    };
    net.reduce(merge(values, Vec::new()), merge)
}

fn all_present(mut ids: impl Iterator<Item = u64>, positions: &Positions) -> Result<()> {
    let missing = ids.find(|id| !positions.contains_key(id));
    missing.map_or(Ok(()), |id| Err(error!(Argument, "there is no vertex {id} to match")))
}

pub(super) fn check_invertible(transform: &Transform) -> Result<()> {
    let rows = [transform.rows(), transform.inverse().rows()];
    let sound = rows.as_flattened().as_flattened().iter().all(|value| value.is_finite());
    ensure!(sound, Argument, "the transform {:?} is not finite, or has no inverse", rows[0]);
    Ok(())
}

fn check(Link { from, to, transform }: &Link, positions: &Positions, tolerance: f64) -> Result<()> {
    check_invertible(transform)?;
    let (start, end) = (positions[from], positions[to]);
    ensure!(
        transform.miss(start, end) <= tolerance,
        Argument,
        "the transform takes vertex {from} to {:?}, but its partner, vertex {to}, is at {end:?}",
        transform.apply(start)
    );
    Ok(())
}
