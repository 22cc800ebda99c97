//! The periodic matches of each part's vertices, with the parts to ask about them.

use alloc::{vec, vec::Vec};

use meshloom_core::{Entity, Result, error};
use meshloom_parallel::{Network, Part, link::look_up};
use meshloom_topology::Topology;

use super::patches::Matches;

/// For each local part. A vertex on the axis of a rotation counts as its own match. Collective.
pub(super) fn find<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<Vec<Vec<Matches>>> {
    let (mut all, mut offers, mut questions) = (vec![], vec![], vec![]);
    for part in parts {
        let mut own: Vec<Matches> = Vec::new();
        for vertex in
            part.with_match_records(0).filter_map(Entity::as_vertex).filter(|&v| !part.is_ghost(v))
        {
            offers.extend(part.is_owned(vertex).then(|| (part.key(vertex), part.id())));
            let partners = part.match_records(vertex.into()).map(|partner| {
                questions.push(partner.key);
                ((partner.vertices[0], 0), partner.transform.inverse())
            });
            own.push(((part.vertex_id(vertex), part.owner(vertex)), partners.collect()));
        }
        all.push(own);
    }
    let mut owners = look_up(net, offers, questions)?.into_iter();
    let mut partners = all.iter_mut().flatten().flat_map(|matches| &mut matches.1).enumerate();
    net.agree(partners.try_for_each(|(position, ((id, owner), _))| {
        let answer = owners.next().filter(|answer| answer.0 == position);
        *owner = answer.ok_or_else(|| error!(Invalid, "the match vertex {id} has no owner"))?.1;
        Ok(())
    }))?;
    Ok(all)
}
