//! Fields that know their basis.

use alloc::vec::Vec;

use meshloom_core::attached::Schema;
use meshloom_core::basis::{Basis, ByShape, Closure, Places, ShapeFunctions};
use meshloom_core::vector::Vector;
use meshloom_core::{
    Entity, Family, Field, Kind, Layout, Result, Scalar, Shape, Slot, Value, error,
};

use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// Adds a field of zeros that stands for a function in `basis`, with that many `components`.
    /// Refinement, transfer and files then treat it as that function.
    ///
    /// Its [`layout`](Self::layout) has room for the nodes of the shapes that the mesh has now. If
    /// they differ, an entity with fewer nodes leaves its last values unused.
    pub fn add_function<V: Scalar + Value>(
        &mut self,
        name: &str,
        basis: Basis,
        components: usize,
    ) -> Result<Field<V>> {
        let layout = Self::layout_for(basis, self.shape_bits())?;
        self.add_column(Schema::function::<V>(name, basis, layout.vector(components)))
            .map(Field::of)
    }

    /// The basis of `field`. A field made from [`Layout::cells`], [`vertices`](Layout::vertices),
    /// [`p2`](Layout::p2) or [`q2`](Layout::q2) has the one that its layout implies. Labels and
    /// other layouts have none.
    pub fn basis<V>(&self, field: Field<V>) -> Result<Option<Basis>> {
        Ok(Self::basis_of(self.attached.column(field.column())?.schema()))
    }

    /// Whether the values of `field` are copied and never averaged. Dense tags are labels, and so
    /// are the arrays of integers in a file.
    pub fn is_label<V>(&self, field: Field<V>) -> Result<bool> {
        Ok(self.attached.column(field.column())?.schema().is_label())
    }

    /// Sets `field` to a function of position. `function` gets the position of each node, and sets
    /// the components there.
    pub fn interpolate<V: Scalar>(
        &mut self,
        field: Field<V>,
        mut function: impl FnMut(Vector, &mut [V]),
    ) -> Result<()> {
        let values = self.interpolated(field, &mut function)?;
        self.replace_values(field, values)
    }

    /// Each column that names a basis has room for it on every shape.
    pub(crate) fn check_bases(&self) -> Result<()> {
        for schema in self.attached.columns().map(|(_, column)| column.schema()) {
            let Some(basis) = schema.basis else { continue };
            for shape in Shape::with_bits(self.shape_bits()) {
                if basis.is_continuous() || shape.dimension() == T::DIMENSION {
                    schema.functions(basis, shape, T::DIMENSION)?;
                }
            }
        }
        Ok(())
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// The basis that a column names or implies.
    pub fn basis_of(schema: &Schema) -> Option<Basis> {
        schema.basis_among(T::DIMENSION, T::Family::WIDEST.is_simplex())
    }

    /// A bit for the shape of each cell, and of each face that bounds none.
    pub fn shape_bits(&self) -> u8 {
        let shapes = |kind| self.live_slots(kind).map(move |at| self.state(Slot::new(kind, at)));
        match T::Family::SHAPE {
            Some(only) if only.is_simplex() || T::DIMENSION < 3 => 1 << only as u8,
            _ => {
                let all = shapes(Kind::Cell).chain(shapes(Kind::Face));
                all.fold(0, |bits, state| bits | 1 << state.shape() as u8)
            }
        }
    }

    /// Room for `basis` on the shapes with these bits, or on the family's widest if there is no cell.
    pub fn layout_for(basis: Basis, bits: u8) -> Result<Layout> {
        let mut shapes: Vec<_> = Shape::with_bits(bits).collect();
        if shapes.iter().all(|shape| shape.dimension() < T::DIMENSION) {
            shapes.push(T::Family::WIDEST);
        }
        basis.layout(&shapes, T::DIMENSION)
    }

    /// Where each node of `functions` on `entity` is kept, which has their shape: the slot, and the
    /// position among its nodes. A discontinuous basis takes only cells. An edge or face that is
    /// not stored has the slot `usize::MAX`; all are stored while a field lies on them.
    #[inline]
    pub fn node_places<'a>(&self, entity: Entity, functions: &'a ShapeFunctions) -> Places<'a> {
        let mut closure = Closure { cell_dimension: T::DIMENSION, ..Closure::default() };
        let (basis, top) = (functions.basis(), functions.shape().dimension());
        closure.slots[top][0] = self.index(entity).unwrap_or(usize::MAX);
        if !basis.is_continuous() {
            return Places::new(functions, closure);
        }
        for (corner, vertex) in self.corners(entity).into_iter().enumerate() {
            (closure.ids[corner], closure.slots[0][corner]) =
                (self.vertex_id(vertex), vertex.index());
        }
        let nodes = &functions.nodes()[functions.shape().corner_count()..];
        for dimension in (1..top).filter(|&d| nodes.iter().any(|node| node.dimension == d)) {
            let mut slots = closure.slots[dimension].iter_mut();
            self.for_each_below(entity, dimension, |below| {
                slots
                    .next()
                    .into_iter()
                    .for_each(|at| *at = self.index(below).unwrap_or(usize::MAX));
            });
        }
        Places::new(functions, closure)
    }

    /// The values that [`interpolate`](Self::interpolate) would give, by kind. Each entity places
    /// its nodes from its own corners, so that its copies get the same bits.
    pub fn interpolated<V: Scalar>(
        &self,
        field: Field<V>,
        function: &mut dyn FnMut(Vector, &mut [V]),
    ) -> Result<[Vec<V>; 4]> {
        let schema = self.attached.column(field.column())?.schema();
        let basis = Self::basis_of(schema).ok_or_else(|| no_basis(&schema.name))?;
        let (components, mut maps) =
            (schema.layout.components() * schema.value.1, self.cell_maps());
        let (mut all, mut outcome) = (ByShape::default(), Ok(()));
        let mut set = |entity: Entity, values: &mut [V]| {
            let shape = self.shape(entity);
            let functions =
                all.get_or_make(shape, || schema.functions(basis, shape, T::DIMENSION))?;
            let (map, nodes) = (maps.of(entity)?, functions.nodes().iter());
            let own =
                nodes.filter(|node| !basis.is_continuous() || node.dimension == shape.dimension());
            // Values that no node uses get those of the middle, which is what `Layout::q2` means.
            let points =
                own.map(|node| node.point).chain(core::iter::repeat(shape.reference_centroid()));
            for (values, point) in values.chunks_exact_mut(components).zip(points) {
                function(map.position(point), values);
            }
            Ok(())
        };
        let values = self.filled(field, |entity, values| {
            if outcome.is_ok() {
                outcome = set(entity, values);
            }
        })?;
        outcome.map(|()| values)
    }
}

#[cold]
pub(super) fn no_basis(name: &str) -> meshloom_core::Error {
    error!(Argument, "{name:?} has no basis, so it is no function: make it with `add_function`")
}
