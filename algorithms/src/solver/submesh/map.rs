//! Carrying fields between a submesh and its parent.

use alloc::vec::Vec;

use bytemuck::Pod;
use meshloom_core::attached::Schema;
use meshloom_core::basis::Basis;
use meshloom_core::{Field, Layout, Result, Shape, ensure, error};
use meshloom_parallel::{Communicator, Distributed, Outbox, Stamp};
use meshloom_topology::{Mesh, Topology};

use super::pair::{End, Links, pair};
use super::trace::Trace;

/// Copies the values of a field between a mesh and a submesh that was
/// [extracted](super::Extract) from it.
///
/// The two may since have been partitioned, reordered or read from checkpoints, each in its own
/// way. The map serves any fields like those that it was made for, until either mesh changes in
/// more than positions and values. All its calls are collective.
///
/// ```
/// # use meshloom_algorithms::solver::{Extract, SubmeshMap};
/// # use meshloom_core::{Cube, Layout, Space, U2, U3};
/// # use meshloom_parallel::{Distributed, Serial};
/// # use meshloom_topology::{BoxMesh, Full};
/// let mut solid = Distributed::new(Serial, BoxMesh::new(&[2; 3]).build::<Full<Cube<U3>>>()?)?;
/// let heat = solid.add_field::<f64>("heat", Layout::vertices())?;
/// let mut lid = solid.extract_groups::<Full<Cube<U2>, Space<U3>>>(&["zmax"])?;
/// let on_lid = lid.field::<f64>("heat")?;
/// lid.interpolate(on_lid, |_, value| value[0] = 1.0)?;
///
/// SubmeshMap::new(&solid, heat, &lid, on_lid)?.extend(&lid, on_lid, &mut solid, heat)?;
/// assert_eq!(solid.parts()[0].values(heat, 0)?.iter().sum::<f64>(), 9.0);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SubmeshMap {
    parent: Side,
    submesh: Side,
    from_cells: bool,
}

/// What the map knows of one of the two meshes.
#[derive(Clone, Debug)]
struct Side {
    name: &'static str,
    stamp: Stamp,
    field: (Layout, Option<Basis>),
    links: Vec<Links>,
}

impl SubmeshMap {
    /// Prepares for a field `on_parent`, and one `on_submesh` with the same components and nodes.
    /// Every vertex of the submesh must still lie where the parent has it.
    pub fn new<T: Topology, S: Topology, C: Communicator, V: Pod>(
        parent: &Distributed<T, C>,
        on_parent: Field<V>,
        submesh: &Distributed<S, C>,
        on_submesh: Field<V>,
    ) -> Result<Self> {
        let whole = parent.schema_of(on_parent, "the field of the parent")?;
        let own = submesh.schema_of(on_submesh, "the field of the submesh")?;
        ensure!(S::DIMENSION <= T::DIMENSION, Argument, "a submesh cannot have more dimensions");
        let (bits, all) = (submesh.shape_bits()?, Shape::ALL.iter().copied());
        let present = |it: &Shape| bits >> *it as u8 & 1 == 1 && it.dimension() == S::DIMENSION;
        let shapes: Vec<_> = all.filter(present).collect();
        let (name, bases) = (&whole.name, [Mesh::<T>::basis_of(whole), Mesh::<S>::basis_of(own)]);
        let trace = Trace::new::<T>(whole, S::DIMENSION, &shapes, true).ok_or_else(|| {
            error!(Argument, "{name:?} has no values in a known order on the submesh's entities")
        })?;
        ensure!(
            alike([&trace.schema, own], bases, &shapes, S::DIMENSION),
            Argument,
            "{:?} on the submesh lacks the nodes or the components of {name:?}",
            own.name
        );
        let [originals, copies] = pair(end(parent, whole), end(submesh, own), &trace)?;
        Ok(Self {
            parent: Side::new("parent", parent, whole, originals),
            submesh: Side::new("submesh", submesh, own, copies),
            from_cells: trace.from_cells,
        })
    }

    /// Sets a field of the submesh, on all its copies and ghosts, to the parent's values.
    pub fn restrict<T: Topology, S: Topology, C: Communicator, V: Pod>(
        &self,
        parent: &Distributed<T, C>,
        from: Field<V>,
        submesh: &mut Distributed<S, C>,
        to: Field<V>,
    ) -> Result<()> {
        carry((&self.parent, parent, from), (&self.submesh, submesh, to))
    }

    /// Sets a field of the parent where the submesh has values, and then synchronizes it. Values
    /// that sides took from their cells cannot go back, since a cell may have several such sides.
    pub fn extend<T: Topology, S: Topology, C: Communicator, V: Pod>(
        &self,
        submesh: &Distributed<S, C>,
        from: Field<V>,
        parent: &mut Distributed<T, C>,
        to: Field<V>,
    ) -> Result<()> {
        ensure!(!self.from_cells, Unsupported, "values on sides cannot go back to their cells");
        carry((&self.submesh, submesh, from), (&self.parent, parent, to))
    }
}

fn alike(schemas: [&Schema; 2], bases: [Option<Basis>; 2], shapes: &[Shape], top: usize) -> bool {
    let [ours, theirs] = schemas.map(|schema| schema.layout);
    let same =
        |a: Basis, b: Basis, shape| a.nodes_by_dimension(shape) == b.nodes_by_dimension(shape);
    ours.components() == theirs.components()
        && match bases {
            [Some(a), Some(b)] => shapes.iter().all(|&shape| same(a, b, shape)),
            _ => ours.pattern(top) == theirs.pattern(top),
        }
}

fn end<'a, T: Topology, C: Communicator>(mesh: &'a Distributed<T, C>, of: &Schema) -> End<'a, T> {
    End { net: mesh.network(), parts: mesh.parts(), rooms: of.layout.pattern(T::DIMENSION) }
}

impl Side {
    fn new<T: Topology, C: Communicator>(
        name: &'static str,
        mesh: &Distributed<T, C>,
        schema: &Schema,
        links: Vec<Links>,
    ) -> Self {
        let field = (schema.layout, Mesh::<T>::basis_of(schema));
        Self { name, stamp: mesh.stamp(schema.layout), field, links }
    }

    fn check<T: Topology, C: Communicator, V>(
        &self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
    ) -> Result<()> {
        let (name, schema) = (self.name, mesh.schema_of(field, "the field to carry")?);
        ensure!(!self.stamp.is_stale(mesh)?, Stale, "the {name} has changed, or is another mesh");
        let (layout, basis) = self.field;
        ensure!(
            schema.layout.pattern(T::DIMENSION) == layout.pattern(T::DIMENSION)
                && (schema.layout.components(), Mesh::<T>::basis_of(schema))
                    == (layout.components(), basis),
            Argument,
            "{:?} on the {name} is not like the field that the map was made for",
            schema.name
        );
        Ok(())
    }
}

fn carry<A: Topology, B: Topology, C: Communicator, V: Pod>(
    (source, from_mesh, from): (&Side, &Distributed<A, C>, Field<V>),
    (target, to_mesh, to): (&Side, &mut Distributed<B, C>, Field<V>),
) -> Result<()> {
    source.check(from_mesh, from)?;
    target.check(to_mesh, to)?;
    let (size, mut outboxes) = (source.field.0.components() * size_of::<V>(), Vec::new());
    for (part, links) in from_mesh.parts().iter().zip(&source.links) {
        let (column, mut out) = (part.attached().column(from.column())?, Outbox::default());
        for (other, nodes) in links {
            let (out, value) =
                (out.to(*other), |kind, node| &column.bytes(kind)[node * size..][..size]);
            nodes.iter().for_each(|&(kind, node)| out.extend_from_slice(value(kind, node)));
        }
        outboxes.push(out);
    }
    let inboxes = from_mesh.network().exchange_into(outboxes, to_mesh.placement())?;
    for ((part, links), inbox) in to_mesh.parts_mut().zip(&target.links).zip(inboxes) {
        let values = inbox.iter().flat_map(|(_, bytes)| bytes.chunks_exact(size));
        for (&(kind, node), value) in links.iter().flat_map(|link| &link.1).zip(values) {
            part.bytes_mut(to.column(), kind)[node * size..][..size].copy_from_slice(value);
        }
    }
    to_mesh.synchronize(to)
}
