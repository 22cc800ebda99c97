//! The supermesh as a mesh.

use alloc::vec::Vec;

use meshloom_core::{
    Family, Layout, Result, Shape, ensure,
    vector::{Vector, sub},
};
use meshloom_parallel::{Communicator, Distributed, Network, map_parts};
use meshloom_topology::{Builder, Topology};

use super::{Chart, Supermesh, pairs::Pairs, simplex::adjugate};

/// The source's and the target's global id for each cell of a part.
type Parents = Vec<[u64; 2]>;

impl<S: Topology, T: Topology, C: Communicator + Clone> Supermesh<'_, S, T, C> {
    /// A mesh of all the pieces, with a part for each part of the target. Its cell fields
    /// `source_cell` and `target_cell`, of `u64`, hold the global ids of each piece's parents.
    ///
    /// The pieces of neighbouring overlaps do not meet side to side, so they share no vertices.
    /// Those that rounding their corners would flatten are left out.
    pub fn to_mesh<M: Topology>(&self) -> Result<Distributed<M, C>> {
        let simplex =
            [Shape::Line, Shape::Triangle, Shape::Tetrahedron][S::DIMENSION.min(T::DIMENSION) - 1];
        ensure!(
            M::Family::allows(simplex),
            Argument,
            "the supermesh needs a mesh type that allows a {simplex}"
        );
        let (builders, parents) = gather(&self.pairs, &self.target.network(), simplex)?;
        let mut mesh = Distributed::from_pieces(self.target.communicator().clone(), builders)?;
        for (side, name) in ["source_cell", "target_cell"].into_iter().enumerate() {
            let field = mesh.add_field::<u64>(name, Layout::cells())?;
            for (part, parents) in mesh.parts_mut().zip(&parents) {
                let ids = part.values_mut(field, M::DIMENSION)?;
                ids.iter_mut().zip(parents).for_each(|(id, parents)| *id = parents[side]);
            }
        }
        Ok(mesh)
    }
}

fn gather(
    pairs: &Pairs,
    network: &Network<'_>,
    simplex: Shape,
) -> Result<(Vec<Builder>, Vec<Parents>)> {
    let parts = map_parts(0..pairs.jobs.len(), |slot| {
        let tasks = pairs.fold(
            slot,
            true,
            <(Vec<Vector>, Parents)>::default,
            |(points, parents), overlap| {
                for piece in overlap.pieces() {
                    let first = points.len();
                    points.extend(piece.corners());
                    if is_upright(&points[first..], &pairs.chart) {
                        parents.push([overlap.source().id(), overlap.target().id()]);
                    } else {
                        points.truncate(first);
                    }
                }
            },
        );
        let (points, parents): (Vec<_>, Vec<_>) = tasks.into_iter().unzip();
        (points.concat(), parents.concat())
    });
    let counts: Vec<_> = parts.iter().map(|part| part.0.len() as u64).collect();
    let build = |((points, parents), first): ((Vec<Vector>, Parents), u64)| {
        let (count, mut builder) = (points.len(), Builder::new(points));
        builder.vertex_ids((first..first + count as u64).collect()).elements(
            simplex,
            0..count,
            None,
        );
        (builder, parents)
    };
    Ok(parts.into_iter().zip(network.offsets(&counts)?.0).map(build).unzip())
}

fn is_upright(corners: &[Vector], chart: &Chart) -> bool {
    if corners.len() <= chart.dimension {
        return Shape::ALL[corners.len() - 1].measure(corners) > 0.0;
    }
    let edge = |i: usize| {
        let mut edge = sub(corners[i.min(corners.len() - 1)], corners[0]);
        edge.rotate_left(chart.turn.into());
        edge
    };
    adjugate(corners.len() - 1, [1, 2, 3].map(edge)).0 > 0.0
}
