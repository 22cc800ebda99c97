//! Error estimation by superconvergent patch recovery (Zienkiewicz and Zhu), in parallel as Mubarak,
//! Seol, Lu and Shephard describe it.

mod errors;
mod fetch;
mod fit;
mod gradient;
mod options;
mod patches;
mod piece;
mod recover;

use alloc::vec::Vec;

use meshloom_core::{
    Field, Layout, Result, Scalar,
    attached::{Attached, ColumnId},
    ensure, error,
};
use meshloom_parallel::{
    Communicator, Distributed, GhostRule, Ghosts, Network, Unknowns, map_parts,
};
use meshloom_topology::Topology;

use crate::ghost::{drop_ghosts, restore_ghosts, without_ghosts};
use crate::{sealed::Sealed, transfer::Element};
use errors::Indicators;
pub use options::{Estimated, Estimation};
use piece::{Piece, Space};

/// Estimating the error in the gradient of a finite element solution.
pub trait Estimate: Sealed {
    /// Recovers a continuous gradient of `field`, measures each cell's error against it, and finds
    /// the cell sizes that would meet the target. The bits of all three do not depend on the
    /// partition.
    ///
    /// The field lies on vertices (P1 or Q1) or, among simplices, on vertices and edges (P2), with
    /// any number of components. Only its owners' values are read.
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
        let (columns, dimensions) =
            (self.template().attached(), [T::DIMENSION, T::SPACE_DIMENSION]);
        let space = agree_on(self.network(), columns, dimensions, field.column(), &options)?;
        let read = |mesh: &Self| -> Result<_> {
            mesh.parts().iter().map(|part| space.element.read(part, field)).collect()
        };
        let run = |mesh: &mut Self| estimate(mesh, read(mesh)?, space, &options);
        if options.ghosts { with_ghost_layer(self, run) } else { run(self) }
    }
}

/// Steps 3 and 4 of the paper's Algorithm 7, or all of its Algorithm 8.
fn estimate<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    mut values: Vec<Vec<f64>>,
    space: Space,
    options: &Estimation,
) -> Result<Estimated> {
    let (net, ghosts) = (mesh.network(), options.ghosts);
    synchronize(mesh, space.element.layout(space.components), ghosts, &mut values)?;
    let pieces = map_parts(mesh.parts().iter().zip(values), |(part, values)| {
        Piece::new(part, space, values, ghosts)
    });
    let pieces: Vec<_> = net.agree(pieces.into_iter().collect())?;
    let mut fits = recover::fit_patches(net, &pieces, ghosts)?;
    if !ghosts {
        synchronize(mesh, Layout::vertices().vector(space.fit_length()), false, &mut fits)?;
    }
    let indicators = errors::indicate(net, &pieces, fits, options)?;
    store(mesh, indicators, space, options)
}

fn synchronize<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    layout: Layout,
    ghosts: bool,
    values: &mut [Vec<f64>],
) -> Result<()> {
    let unknowns = Unknowns::of(layout);
    mesh.halo(if ghosts { unknowns } else { unknowns.without_ghosts() })?.synchronize(mesh, values)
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

fn agree_on(
    net: Network,
    columns: &Attached,
    dimensions: [usize; 2],
    field: ColumnId,
    options: &Estimation,
) -> Result<Space> {
    let space = net.agree(check(columns, dimensions, field, options))?;
    let name = columns.column(field)?.schema().name.clone();
    net.same(&(name, options.summary()), "what to estimate").map(|()| space)
}

/// For a mesh whose cells have `dimension`, in a space of that many `axes`.
fn check(
    columns: &Attached,
    [dimension, axes]: [usize; 2],
    field: ColumnId,
    options: &Estimation,
) -> Result<Space> {
    options.check()?;
    let schema = columns.column(field)?.schema();
    let (name, found) = (&schema.name, Element::of(schema.layout, dimension).ok());
    let (element, components) = found.filter(|found| found.0 != Element::P0).ok_or_else(|| {
        error!(
            Unsupported,
            "cannot estimate {name:?}: it must lie on vertices, or on vertices and edges"
        )
    })?;
    let space = Space { element, components, dimension, axes };
    for (output, layout) in options.names.iter().zip(space.output_layouts()) {
        ensure!(output != name, Argument, "the estimate would overwrite {name:?} itself");
        let form = |layout: Layout| (layout.pattern(dimension), layout.components());
        if let Some((_, there)) = columns.named(output, false) {
            columns.typed_dense::<f64>(output)?;
            let fits = form(there.schema().layout) == form(layout);
            ensure!(fits, Argument, "there is a field {output:?} already, with another layout");
        }
    }
    Ok(space)
}

fn store<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    indicators: Indicators,
    space: Space,
    options: &Estimation,
) -> Result<Estimated> {
    let Indicators { values, total_error, norm } = indicators;
    let mut output = |which: usize, element: Element| -> Result<_> {
        let (name, layout) = (options.names[which], space.output_layouts()[which]);
        let field = mesh.field(name).or_else(|_| mesh.add_field(name, layout))?;
        for (part, values) in mesh.parts_mut().zip(&values) {
            element.write(part, field, &values[which])?;
        }
        if mesh.ghost_rule().is_some() {
            mesh.synchronize(field)?;
        }
        Ok(field)
    };
    let gradient = output(0, space.element)?;
    let (error, size) = (output(1, Element::P0)?, output(2, Element::P0)?);
    Ok(Estimated { gradient, error, size, total_error, norm })
}
