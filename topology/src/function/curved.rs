//! Curved cells.
//!
//! Their nodes are one dense column of positions, in the order of a continuous field of their
//! basis. It has nothing on vertices, which lie at their coordinates. A node that is NaN lies where
//! the straight entity puts it, so whatever is added to a curved mesh starts straight.

use alloc::{vec, vec::Vec};

use meshloom_core::attached::{Column, ColumnId, Schema};
use meshloom_core::basis::{Basis, Blend, ByShape, FoldTests};
use meshloom_core::vector::Vector;
use meshloom_core::{Entity, GeometricModel, Kind, Result, Slot, Vertex, ensure};

use super::CellMaps;
use crate::{Mesh, Topology};

/// The values of a column of geometry, by kind.
#[doc(hidden)]
pub type CurvedNodes = [Vec<Vector>; 4];

const STRAIGHT: Vector = [f64::NAN; 3];

impl<T: Topology> Mesh<T> {
    /// The basis of the cells' maps, if the mesh is curved.
    pub fn curved_basis(&self) -> Option<Basis> {
        self.geometry_column().and_then(|(_, column)| column.schema().basis)
    }

    /// Curves the cells, in a continuous `basis` of degree 2 or more. Vertices stay, and any earlier
    /// curves are forgotten.
    ///
    /// `rule` gets each node with the edge, face or cell that it lies in, and returns where it
    /// belongs. Edges come first, and offer the points of a straight line. Faces and cells offer
    /// points that blend smoothly into their curved boundary. If a cell would fold, that is an
    /// error and the mesh stays as it was.
    pub fn curve(
        &mut self,
        basis: Basis,
        mut rule: impl FnMut(&Self, Entity, Vector) -> Vector,
    ) -> Result<()> {
        let schema = Self::geometry_schema(basis, self.shape_bits())?;
        self.prepare_geometry(&schema)?;
        let nodes = self.curved_nodes(&schema, &mut |entity, point| rule(self, entity, point))?;
        self.straighten();
        self.add_column(schema)?;
        self.set_curved_nodes(&nodes)
    }

    /// [Curves](Self::curve) the mesh so that each node lies at the
    /// [closest point](GeometricModel::closest_point) of the model entity that it is classified on.
    pub fn curve_onto(&mut self, basis: Basis, model: &dyn GeometricModel) -> Result<()> {
        self.curve(basis, |mesh, entity, point| mesh.point_on(model, entity, point))
    }

    /// Drops the curves, and leaves the cells that the vertices span.
    pub fn straighten(&mut self) {
        if let Some((id, _)) = self.geometry_column() {
            _ = self.attached.remove(id);
        }
    }

    /// Straightens what has `vertex`, whose curves no longer meet it.
    pub(crate) fn straighten_around(&mut self, vertex: Vertex) -> Result<()> {
        let Some((id, _)) = self.geometry_column() else { return Ok(()) };
        for dimension in 1..=T::DIMENSION {
            for entity in self.adjacent(vertex, dimension) {
                let Some(Slot { kind, index }) = self.slot(entity) else { continue };
                let column = self.attached.column_mut(id)?;
                let stride = column.stride(kind);
                let own = &mut column.bytes_mut(kind)[index * stride..][..stride];
                own.as_chunks_mut().0.fill(f64::NAN.to_ne_bytes());
            }
        }
        Ok(())
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    #[inline]
    pub fn geometry_column(&self) -> Option<(ColumnId, &Column)> {
        self.attached.named(Schema::GEOMETRY, true)
    }

    /// The column that curves the shapes with these [bits](Self::shape_bits).
    pub fn geometry_schema(basis: Basis, shape_bits: u8) -> Result<Schema> {
        ensure!(
            basis.is_continuous() && basis.degree() > 1,
            Argument,
            "curved cells need a continuous basis of degree 2 or more, not {basis}"
        );
        Ok(Schema::geometry(basis, Self::layout_for(basis, shape_bits)?, T::DIMENSION))
    }

    /// Stores the entities that will have nodes, whether or not the mesh is curved already.
    pub fn prepare_geometry(&mut self, schema: &Schema) -> Result<()> {
        self.prepare_column(&Schema { name: "next geometry".into(), ..schema.clone() })
    }

    /// The closest point to `point` of the model entity of `entity`, where the model has one.
    pub fn point_on(&self, model: &dyn GeometricModel, entity: Entity, point: Vector) -> Vector {
        model.closest_point(self.classification(entity), point).unwrap_or(point)
    }

    /// What [`curve`](Self::curve) would store in a [prepared](Self::prepare_geometry) column.
    pub fn curved_nodes(
        &self,
        schema: &Schema,
        rule: &mut dyn FnMut(Entity, Vector) -> Vector,
    ) -> Result<CurvedNodes> {
        let (basis, rooms) =
            (schema.basis.unwrap_or(Basis::lagrange(1)), schema.layout.pattern(T::DIMENSION));
        let mut all =
            Kind::ALL.map(|kind| vec![STRAIGHT; rooms[kind as usize] * self.slot_count(kind)]);
        let (mut blends, mut points) = (ByShape::default(), Vec::new());
        for kind in Kind::ALL.into_iter().filter(|&kind| rooms[kind as usize] > 0) {
            let (room, mut own) = (rooms[kind as usize], core::mem::take(&mut all[kind as usize]));
            let mut maps =
                CellMaps::with(self, basis, core::array::from_fn(|k| (&*all[k], rooms[k])));
            for index in self.live_slots(kind) {
                let entity = self.entity(Slot::new(kind, index));
                let (shape, map) = (self.shape(entity), maps.of(entity)?);
                points.clear();
                points.extend_from_slice(map.nodes());
                blends.get_or_make(shape, || Ok(Blend::new(map.functions())))?.apply(&mut points);
                let inside = &points[points.len() - basis.nodes_inside(shape)..];
                for (node, &point) in own[index * room..].iter_mut().zip(inside) {
                    *node = rule(entity, point);
                    Self::check_position(*node).map_err(|error| error.at(self.key(entity)))?;
                }
            }
            all[kind as usize] = own;
        }
        let mut maps = CellMaps::with(self, basis, core::array::from_fn(|k| (&*all[k], rooms[k])));
        let mut tests = FoldTests::default();
        for cell in self.cells() {
            let folds = tests.folds(&maps.of(cell)?)?;
            let advice = "refine the mesh there, or thicken its cells";
            ensure!(!folds, Invalid, "curving would fold {}: {advice}", self.key(cell));
        }
        Ok(all)
    }

    /// Takes in what [`curved_nodes`](Self::curved_nodes) returned, once the column is there.
    pub fn set_curved_nodes(&mut self, nodes: &CurvedNodes) -> Result<()> {
        let Some((id, _)) = self.geometry_column() else { return Ok(()) };
        let column = self.attached.column_mut(id)?;
        for (kind, nodes) in Kind::ALL.into_iter().zip(nodes) {
            column.bytes_mut(kind).copy_from_slice(bytemuck::cast_slice(nodes));
        }
        Ok(())
    }
}
