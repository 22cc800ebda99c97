//! Checking what is asked, before anything changes.

use meshloom_core::attached::{Attached, ColumnId, Schema};
use meshloom_core::basis::Basis;
use meshloom_core::{Layout, Result, ensure, error};
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::{Mesh, Topology};

use super::options::Estimation;
use super::space::{Periodicity, Space};

/// A field of the result.
#[derive(Clone, Copy)]
pub(super) struct Output<'a> {
    pub name: &'a str,
    pub layout: Layout,
    /// Unless its layout implies it.
    pub basis: Option<Basis>,
}

/// Collective. The precision is not yet known.
pub(super) fn space_of<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    field: ColumnId,
    options: &Estimation,
) -> Result<Space> {
    let net = mesh.network();
    let schema = options.check().and_then(|()| mesh.template().attached().column(field));
    let schema = net.agree(schema)?.schema();
    net.same(&(schema.name.clone(), options.summary()), "what to estimate")?;
    let space = Space {
        basis: basis_of(schema, T::DIMENSION)?,
        layout: schema.layout,
        geometry: mesh.curved_basis().unwrap_or(Basis::lagrange(1)),
        shape_bits: mesh.shape_bits()?,
        dimension: T::DIMENSION,
        axes: T::SPACE_DIMENSION,
        rounding: 0.0,
        by_material: options.by_material,
        periodicity: options.periodicity,
    };
    check_fit(schema, space).map(|()| space)
}

/// The gradient, the error and the size.
pub(super) fn outputs<'a, T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    field: ColumnId,
    space: Space,
    options: &Estimation<'a>,
) -> Result<[Output<'a>; 3]> {
    let columns = mesh.template().attached();
    let (schema, broken) = (columns.column(field)?.schema(), space.basis.discontinuous());
    let (layout, basis) = match space.by_material {
        true => (Mesh::<T>::layout_for(broken, space.shape_bits)?, Some(broken)),
        false => (space.layout, schema.basis),
    };
    let [gradient, error, size] = options.names;
    let on_cells = |name| Output { name, layout: Layout::cells(), basis: None };
    let gradient = Output { name: gradient, layout: layout.vector(space.width()), basis };
    let outputs = [gradient, on_cells(error), on_cells(size)];
    check_room(columns, &schema.name, &outputs, T::DIMENSION).map(|()| outputs)
}

fn basis_of(schema: &Schema, dimension: usize) -> Result<Basis> {
    // On simplices, the serendipity functions of degree 2 are Lagrange's.
    let basis = schema.basis.or(Basis::implied_by(schema.layout, dimension, false));
    let one_node_each = schema.layout.pattern(dimension).iter().all(|&nodes| nodes <= 1);
    let suits = |basis: &Basis| basis.is_continuous() && (1..=2).contains(&basis.degree());
    basis.filter(|basis| suits(basis) && one_node_each).ok_or_else(|| {
        let wanted = "it must lie on vertices, or be continuous and quadratic";
        error!(Unsupported, "cannot estimate {:?}: {wanted}", schema.name)
    })
}

fn check_fit(schema: &Schema, space: Space) -> Result<()> {
    let (name, components) = (&schema.name, space.components());
    ensure!(components > 0, Argument, "{name:?} has no components");
    let is_vector = (space.dimension..=space.axes).contains(&components);
    ensure!(
        is_vector || space.periodicity != Periodicity::Vectors,
        Argument,
        "{name:?} has {components} components, so it is no vector of this space"
    );
    space
        .shapes()
        .try_for_each(|shape| schema.functions(space.basis, shape, space.dimension).map(drop))
}

fn check_room(columns: &Attached, field: &str, outputs: &[Output], dimension: usize) -> Result<()> {
    for &Output { name, layout, .. } in outputs {
        ensure!(name != field, Argument, "the estimate would overwrite {field:?} itself");
        let form = |layout: Layout| (layout.pattern(dimension), layout.components());
        if let Some((_, there)) = columns.named(name, false) {
            columns.typed_dense::<f64>(name)?;
            let fits = form(there.schema().layout) == form(layout);
            ensure!(fits, Argument, "there is a field {name:?} already, with another layout");
        }
    }
    Ok(())
}
