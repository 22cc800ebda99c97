//! Error estimation by superconvergent patch recovery (Zienkiewicz and Zhu), in parallel as Mubarak,
//! Seol, Lu and Shephard describe it.

mod errors;
mod fetch;
mod fit;
mod gradient;
mod grow;
mod integrals;
mod matches;
mod options;
mod patches;
mod piece;
mod recover;
mod request;
mod sites;
mod space;

use alloc::{vec, vec::Vec};

use meshloom_core::{Field, Layout, Result, Scalar, attached::Schema};
use meshloom_parallel::{Communicator, Distributed, GhostRule, Ghosts, Unknowns, map_parts};
use meshloom_topology::Topology;

use crate::ghost::{drop_ghosts, restore_ghosts, without_ghosts};
use crate::sealed::Sealed;
use errors::Indicators;
pub use options::{Estimated, Estimation};
use piece::Piece;
use recover::Recovered;
use request::Output;
use sites::Sites;
use space::{Periodicity, Space};

/// Estimating the error in the gradient of a finite element solution.
pub trait Estimate: Sealed {
    /// Recovers a continuous gradient of `field`, measures each cell's error against it, and finds
    /// the cell sizes that would meet the target. The bits of all three do not depend on the
    /// partition.
    ///
    /// The field is continuous and linear or quadratic, with any number of components, on straight
    /// or curved cells of any shape. Only its owners' values are read.
    ///
    /// ```
    /// # use meshloom_algorithms::spr::{Estimate, Estimation};
    /// # use meshloom_core::{Cube, Layout, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[10, 10]).build::<Full<Cube<U2>>>()?)?;
    /// let heat = mesh.add_field::<f64>("heat", Layout::vertices())?;
    /// for part in mesh.parts_mut() {
    ///     let values: Vec<_> = part.vertices().map(|v| part.position(v)[0].powi(2)).collect();
    ///     part.values_mut(heat, 0)?.copy_from_slice(&values);
    /// }
    ///
    /// let estimated = mesh.estimate(heat, Estimation::target(0.01))?;
    /// assert!((estimated.relative_error() - 0.05).abs() < 1e-12);
    /// let sizes = mesh.parts()[0].values(estimated.size, 2)?;
    /// assert!((sizes[0] - 0.02).abs() < 1e-12);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn estimate<V: Scalar>(&mut self, field: Field<V>, options: Estimation) -> Result<Estimated>;
}

impl<T: Topology, C: Communicator> Estimate for Distributed<T, C> {
    fn estimate<V: Scalar>(&mut self, field: Field<V>, options: Estimation) -> Result<Estimated> {
        let space = request::space_of(self, field.column(), &options)?;
        let outputs = request::outputs(self, field.column(), space, &options)?;
        let run = |mesh: &mut Self| {
            let (space, values) = read(mesh, field, space, options.ghosts)?;
            let (pieces, recovered) = recover(mesh, values, space, options.ghosts)?;
            let indicators = errors::indicate(mesh.network(), &pieces, recovered, &options)?;
            store(mesh, indicators, &outputs)
        };
        if options.ghosts { with_ghost_layer(self, run) } else { run(self) }
    }
}

/// The second derivatives of a field at the vertices, by recovering its recovered gradient.
pub(crate) struct Hessians {
    /// For each local part, vertex slot and component, a matrix by rows. Ghosts have zeros.
    pub matrices: Vec<Vec<f64>>,
    /// The owners' values of the field, those of the vertices first.
    pub values: Vec<Vec<f64>>,
    pub components: usize,
    /// The share of a value that may be rounding.
    pub rounding: f64,
}

/// Collective.
pub(crate) fn hessians<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    field: Field<f64>,
) -> Result<Hessians> {
    let space = request::space_of(mesh, field.column(), &Estimation::target(1.0))?;
    let (space, values) = read(mesh, field, space, false)?;
    let derive = |values, space| -> Result<Vec<_>> {
        Ok(recover(mesh, values, space, false)?.1.into_iter().map(|it| it.values).collect())
    };
    let of_gradient = Space { layout: space.layout.vector(space.width()), rounding: 0.0, ..space };
    let matrices = derive(derive(values.clone(), space)?, of_gradient)?;
    Ok(Hessians { matrices, values, components: space.components(), rounding: space.rounding })
}

/// The owners' values on all copies, and `space` with their precision.
fn read<T: Topology, C: Communicator, V: Scalar>(
    mesh: &Distributed<T, C>,
    field: Field<V>,
    space: Space,
    ghosts: bool,
) -> Result<(Space, Vec<Vec<f64>>)> {
    let reals = |values: Vec<V>| values.into_iter().map(V::into).collect();
    let mut values: Vec<Vec<f64>> = mesh.to_slices(field)?.into_iter().map(reals).collect();
    let mut halo = mesh.halo(unknowns(space.layout, ghosts))?;
    halo.synchronize(mesh, &mut values)?;
    // Files of single precision are read into `f64`, so the type does not tell.
    let mut is_double = false;
    for (part, values) in mesh.parts().iter().zip(&values) {
        let mut owned = halo.owned(part)?.iter().flat_map(|run| &values[run.clone()]);
        is_double = is_double || owned.any(|&value| f64::from(value as f32) != value);
    }
    let rounding = match mesh.network().any(is_double)? {
        true => 16.0 * f64::EPSILON,
        false => 2.5 * f64::from(f32::EPSILON),
    };
    Ok((Space { rounding, ..space }, values))
}

/// Steps 3 and 4 of the paper's Algorithm 7, or all of its Algorithm 8.
fn recover<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    values: Vec<Vec<f64>>,
    space: Space,
    ghosts: bool,
) -> Result<(Vec<Piece<'_>>, Vec<Recovered>)> {
    let net = mesh.network();
    let pieces = map_parts(mesh.parts().iter().zip(values), |(part, values)| {
        Piece::new(part, space, values, ghosts)
    });
    let pieces: Vec<_> = net.agree(pieces.into_iter().collect())?;
    let sites = map_parts(&pieces, |piece| Sites::of(piece, ghosts));
    let matches = match space.periodicity {
        Periodicity::Ignored => vec![Vec::new(); pieces.len()],
        _ => matches::find(net, mesh.parts())?,
    };
    let mut fits = recover::fit_patches(net, &pieces, &sites, matches, ghosts)?;
    if !ghosts && !space.by_material {
        let layout = Layout::vertices().vector(fit::length(&space));
        mesh.halo(unknowns(layout, false))?.synchronize(mesh, &mut fits)?;
    }
    let room = space.by_material.then(|| piece::most_nodes(space, space.basis)).transpose()?;
    let recovered = map_parts(pieces.iter().zip(&sites).zip(fits), |((piece, sites), fits)| {
        Recovered::new(piece, sites, &fits, room)
    });
    Ok((pieces, recovered))
}

fn unknowns(layout: Layout, ghosts: bool) -> Unknowns {
    if ghosts { Unknowns::of(layout) } else { Unknowns::of(layout).without_ghosts() }
}

/// Runs `work` with every cell around a part's vertices on that part.
fn with_ghost_layer<T: Topology, C: Communicator, R>(
    mesh: &mut Distributed<T, C>,
    work: impl FnOnce(&mut Distributed<T, C>) -> Result<R>,
) -> Result<R> {
    let enough = |g: Ghosts| g.layers > 0 && g == Ghosts::layers(g.layers);
    if mesh.ghost_layers().is_some_and(enough) {
        return work(mesh);
    }
    without_ghosts(mesh, |mesh| {
        restore_ghosts(mesh, GhostRule::Layers(Ghosts::layers(1)))?;
        let result = work(mesh);
        drop_ghosts(mesh).and(result)
    })
}

fn store<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    indicators: Indicators,
    outputs: &[Output; 3],
) -> Result<Estimated> {
    let Indicators { values, total_error, norm } = indicators;
    let mut output = |which: usize| -> Result<_> {
        let Output { name, layout, basis } = outputs[which];
        let field = mesh.field(name).or_else(|_| match basis {
            Some(basis) => {
                mesh.add_column(Schema::function::<f64>(name, basis, layout)).map(Field::of)
            }
            None => mesh.add_field(name, layout),
        })?;
        mesh.set_from_slices(field, &values.iter().map(|all| &all[which]).collect::<Vec<_>>())?;
        if mesh.ghost_rule().is_some() {
            mesh.synchronize(field)?;
        }
        Ok(field)
    };
    Ok(Estimated { gradient: output(0)?, error: output(1)?, size: output(2)?, total_error, norm })
}
