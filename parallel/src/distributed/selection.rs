//! The closure of a model entity or group, on every copy and ghost.

use alloc::{format, vec::Vec};

use meshloom_core::{Entity, Key, Pack, Region, Result, Vertex};
use meshloom_topology::{Mesh, Topology};

use super::{Distributed, link};
use crate::{Communicator, Network, Outbox, Part, map_parts};

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// [`Mesh::in_closure`] for each local part, ghosts included. It is collective because a part
    /// can have a vertex of a surface without any of its faces.
    pub fn in_closure<'a>(
        &self,
        region: impl Into<Region<'a>>,
        dimension: usize,
    ) -> Result<Vec<Vec<Entity>>> {
        let (net, region) = (self.network(), region.into());
        net.same(&(format!("{region:?}"), dimension), "the group or model entity")?;
        self.model().classes(region)?;
        let found = map_parts(&self.parts, |part| Mesh::in_closure(part, region, dimension));
        let mut found: Vec<_> = found.into_iter().collect::<Result<_>>()?;
        tell_copies(net, &self.parts, &mut found)?;
        if self.ghost_rule.is_some() {
            ask_owners(net, &self.parts, dimension, &mut found)?;
        }
        Ok(found)
    }

    /// [`Mesh::group_vertices`] for each local part, ghosts included.
    ///
    /// ```
    /// # use meshloom_core::{Cube, Layout, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[4, 4]).build::<Full<Cube<U2>>>()?)?;
    /// let heat = mesh.add_field::<f64>("heat", Layout::vertices())?;
    /// let hot = mesh.group_vertices("xmin")?;
    /// for (part, hot) in mesh.parts_mut().zip(hot) {
    ///     let values = part.values_mut(heat, 0)?;
    ///     hot.iter().for_each(|vertex| values[vertex.index()] = 1.0);
    /// }
    /// assert_eq!(mesh.parts()[0].values(heat, 0)?.iter().sum::<f64>(), 5.0);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    pub fn group_vertices(&self, name: &str) -> Result<Vec<Vec<Vertex>>> {
        let vertices =
            |found: Vec<Entity>| found.into_iter().filter_map(Entity::as_vertex).collect();
        Ok(self.in_closure(name, 0)?.into_iter().map(vertices).collect())
    }
}

fn add(found: &mut Vec<Entity>, more: impl Iterator<Item = Entity>) {
    found.extend(more);
    found.sort_unstable();
    found.dedup();
}

fn tell_copies<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    found: &mut [Vec<Entity>],
) -> Result<()> {
    let told = map_parts(parts.iter().zip(&*found), |(part, found)| {
        let mut out = Outbox::default();
        for &entity in found {
            part.other_copies(entity).for_each(|other| part.key(entity).pack(out.to(other)));
        }
        out
    });
    let told = net.exchange_neighbors(told, &link::neighborhoods(parts))?;
    for ((part, found), inbox) in parts.iter().zip(found).zip(told) {
        add(found, link::records::<Key>(&inbox)?.into_iter().filter_map(|(_, k)| part.resolve(k)));
    }
    Ok(())
}

/// Ghosts ask, because a key does not find a periodic image.
fn ask_owners<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    dimension: usize,
    found: &mut [Vec<Entity>],
) -> Result<()> {
    let asked = net.exchange(map_parts(parts, |part| {
        let mut out = Outbox::default();
        for ghost in part.entities(dimension).filter(|&entity| part.is_ghost(entity)) {
            (part.key(ghost), ghost.to_bits()).pack(out.to(part.owner(ghost)));
        }
        out
    }))?;
    let answers = map_parts(parts.iter().zip(&*found).zip(asked), |((part, found), inbox)| {
        let mut out = Outbox::default();
        for (asker, (key, ghost)) in link::records::<(Key, u128)>(&inbox)? {
            if part.resolve(key).is_some_and(|entity| found.binary_search(&entity).is_ok()) {
                ghost.pack(out.to(asker));
            }
        }
        Ok(out)
    });
    let answers = net.exchange(answers.into_iter().collect::<Result<_>>()?)?;
    for (found, inbox) in found.iter_mut().zip(answers) {
        add(found, link::records(&inbox)?.into_iter().map(|(_, bits)| Entity::from_bits(bits)));
    }
    Ok(())
}
