//! Makes the cells of a surface or curve face one way, whichever way the mesh has them.
//!
//! A *sheet* is the patches of all parts that hang together. They are joined by the positions of
//! their rims, so a seam of unshared vertices is none. Every rank learns of every patch, as a few
//! numbers.

use alloc::{vec, vec::Vec};

use meshloom_core::{Bounds, Result};
use meshloom_parallel::{Inbox, Network, link::records, map_parts};

use super::patches::{Patches, Rim, Sums};
use crate::signs::Signs;
use crate::supermesh::{Chart, cells::Cells};

/// With more bodies than this, none is taken for a cavity in another.
const MOST_NESTED: usize = 1024;

/// Collective. Sets `Cells::facing` in both meshes, and returns the rim of each target part.
pub(in crate::supermesh) fn orient(
    networks: [Network<'_>; 2],
    meshes: &mut [Vec<Cells>; 2],
    chart: &Chart,
) -> Result<Vec<Rim>> {
    let [sources, targets] = &*meshes;
    let [a, b] =
        [Sheets::find(networks[0], sources, chart)?, Sheets::find(networks[1], targets, chart)?];
    let bodies = [a.bodies(), b.bodies()];
    let may_nest = bodies[0].len() == bodies[1].len() && bodies[0].len() <= MOST_NESTED;
    let mut rims = Vec::new();
    for ((mut sheets, bodies), parts) in [a, b].into_iter().zip(bodies).zip(meshes) {
        let bodies = if may_nest { &bodies[..] } else { &[] };
        rims.clear();
        for (cells, mut local) in parts.iter_mut().zip(core::mem::take(&mut sheets.locals)) {
            let patches = (local.first..).take(local.sums.len());
            let facings: Vec<_> = patches.map(|patch| sheets.facing(patch, bodies)).collect();
            let facing = |&(patch, sign): &(u32, i8)| facings[patch as usize] * sign;
            cells.facing = local.patches.iter().map(facing).collect();
            rims.push(core::mem::take(&mut local.rim));
        }
    }
    Ok(rims)
}

/// The sheets of one mesh.
struct Sheets {
    dimension: usize,
    locals: Vec<Patches>,
    /// The first patch of each patch's sheet, and whether they face the same way.
    roots: Vec<(u32, i8)>,
    /// Of the sheets, at their first patches.
    sums: Vec<Sums>,
}

impl Sheets {
    fn find(network: Network<'_>, parts: &[Cells], chart: &Chart) -> Result<Self> {
        let mut locals = map_parts(parts, |cells| Patches::new(cells, chart.origin));
        let counts: Vec<_> = locals.iter().map(|local| local.sums.len() as u64).collect();
        for (local, first) in locals.iter_mut().zip(network.offsets(&counts)?.0) {
            local.first = first as u32;
        }
        let hosts = network.placement().part_count();
        let posted = map_parts(locals.iter().zip(parts), |(l, cells)| l.post(cells, chart, hosts));
        let links: Result<_> = network.exchange(posted)?.iter().map(link_patches).collect();
        let links = network.gather_parts::<Vec<_>>(network.agree(links)?)?.concat();
        let patches =
            network.gather_parts(locals.iter().map(|l| l.sums.clone()).collect())?.concat();

        let mut signs = Signs::new(patches.len());
        links.into_iter().for_each(|(a, b, agree)| _ = signs.join(a, b, agree));
        let roots: Vec<_> = (0..patches.len() as u32).map(|patch| signs.root(patch)).collect();
        let mut sums = vec![Sums::default(); patches.len()];
        for (patch, &(root, sign)) in patches.iter().zip(&roots) {
            sums[root as usize].add(patch, sign);
        }
        Ok(Self {
            dimension: parts.first().map_or(2, |cells| cells.dimension),
            locals,
            roots,
            sums,
        })
    }

    /// The box of each sheet that encloses a body.
    fn bodies(&self) -> Vec<Bounds> {
        self.sums.iter().filter(|sums| sums.encloses()).map(|sums| sums.bounds).collect()
    }

    /// A sheet within an odd number of `bodies` is the wall of a cavity, and faces into it.
    fn facing(&self, patch: u32, bodies: &[Bounds]) -> i8 {
        let (root, sign) = self.roots[patch as usize];
        let sums = &self.sums[root as usize];
        if !sums.encloses() {
            return sign;
        }
        let holds = |outer: &&Bounds| **outer != sums.bounds && outer.join(sums.bounds) == **outer;
        let is_cavity = bodies.iter().filter(holds).count() % 2 == 1;
        if (sums.volume(self.dimension) > 0.0) == is_cavity { -2 * sign } else { 2 * sign }
    }
}

/// The pairs of patches that alone share a side, and whether they face the same way.
fn link_patches(inbox: &Inbox) -> Result<Vec<(u32, u32, bool)>> {
    let sides = records::<([[i32; 3]; 2], u32, bool)>(inbox)?;
    let mut sides: Vec<_> = sides.into_iter().map(|side| side.1).collect();
    sides.sort_unstable();
    let link = |run: &[(_, u32, bool)]| match run {
        [a, b] => Some((a.1, b.1, a.2 != b.2)),
        _ => None,
    };
    let mut links: Vec<_> = sides.chunk_by(|a, b| a.0 == b.0).filter_map(link).collect();
    links.sort_unstable();
    links.dedup();
    Ok(links)
}
