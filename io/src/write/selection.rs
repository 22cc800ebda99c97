//! Which of a mesh's data go into a file, in what form, and what the user is told of the rest.

use meshloom_core::{
    Family, Holder, Kind, Reader, Sets, Shape,
    attached::{self, Attached, ColumnId, Schema},
    basis::Basis,
};
use meshloom_topology::{Mesh, Topology};

use super::{
    options::WriteOptions,
    survey::{ON_MESH, OUTGROWN, Survey},
};
use crate::{
    contents::{
        MeshData,
        column::{Column, Number, Role},
        higher::{CommonBasis, LINEAR},
    },
    format::Holds,
    read::summary::shapes_in,
};

/// The same for every part of a mesh, so that all pieces of a file have the same arrays.
pub(super) struct Selection {
    pub holds: Holds,
    pub options: WriteOptions,
    /// Of the cells in the file.
    pub basis: Basis,
    pub columns: Vec<Selected>,
    pub mesh_data: Vec<MeshData>,
    pub notices: Vec<String>,
    pub dimension: usize,
    only_simplices: bool,
    shapes: Vec<Shape>,
}

/// A column of the mesh, and the empty one of the file that its values go to.
pub(super) struct Selected {
    pub id: ColumnId,
    /// What gives its values between the vertices, if it is a continuous function.
    pub basis: Option<Basis>,
    pub target: Column,
}

impl Selection {
    pub fn new<T: Topology>(
        mesh: &Mesh<T>,
        survey: &Survey,
        holds: Holds,
        options: &WriteOptions,
    ) -> Self {
        let mut selection = Self {
            holds,
            options: options.clone(),
            basis: LINEAR,
            columns: Vec::new(),
            mesh_data: Vec::new(),
            notices: Vec::new(),
            dimension: T::DIMENSION,
            only_simplices: T::Family::WIDEST.is_simplex(),
            shapes: shapes_in(survey.shape_bits),
        };
        selection.select(mesh.attached(), mesh.sets(), survey);
        selection
    }

    fn select(&mut self, attached: &Attached, sets: &Sets, survey: &Survey) {
        if self.options.high_order {
            self.basis = self.common_basis(attached);
        }
        let mut lost_tags = Vec::new();
        for ((id, column), &bits) in attached.columns().zip(&survey.columns) {
            let schema = column.schema();
            match schema.role {
                attached::Role::Internal => {}
                attached::Role::Geometry => {
                    self.notice_degree("the curves of the cells", schema.basis)
                }
                attached::Role::Tag if self.select_tag(id, schema, bits, sets) => {}
                attached::Role::Tag => lost_tags.push(&schema.name),
                _ => self.select_field(id, column, bits),
            }
        }
        if !lost_tags.is_empty() {
            self.notices.push(format!("only a .loom file holds the sparse tags {lost_tags:?}"));
        }
        let of_entities = sets.all().filter(|_| !self.holds.sets).map(|set| sets.name(set));
        let names: Vec<_> =
            of_entities.chain(sets.all_on_model().map(|set| sets.name(set))).flatten().collect();
        if !names.is_empty() {
            self.notices.push(format!("this format does not hold the sets {names:?}"));
        }
        if survey.has_part_sets {
            self.notices.push("only a .loom file holds the part sets".into());
        }
    }

    /// The basis of a field of reals, or of curved cells.
    fn basis_of(&self, schema: &Schema) -> Option<Basis> {
        let is_real = Number::named(&schema.value.0).is_some_and(Number::is_real);
        let basis = schema.basis_among(self.dimension, self.only_simplices);
        basis.filter(|basis| is_real && basis.degree() > 0)
    }

    /// One that holds the cells and all fields, as far as the format allows.
    fn common_basis(&self, attached: &Attached) -> Basis {
        let mut common = CommonBasis::default();
        let bases = attached.columns().filter_map(|(_, column)| self.basis_of(column.schema()));
        for basis in bases.filter(|basis| basis.is_continuous() || self.holds.corner_data) {
            self.shapes.iter().for_each(|&shape| common.include(basis, shape));
        }
        common.degree = common.degree.min(self.holds.degree);
        let basis = common.on(&self.shapes);
        let fits = basis.degree() <= self.holds.serendipity_degree;
        if fits { basis } else { Basis::lagrange(basis.degree()) }
    }

    fn notice_degree(&mut self, what: &str, basis: Option<Basis>) {
        let (own, written) = (basis.map_or(0, Basis::degree), self.basis.degree());
        if own > written {
            let remedy = match self.options.high_order || self.holds.degree == 1 {
                true => format!("only a .loom file holds all of {what}"),
                false => format!("without --high-order, only a .loom file holds all of {what}"),
            };
            self.notices
                .push(format!("{remedy}: the degree is {own}, and that of the file {written}"));
        }
    }

    /// Takes the values on vertices, or failing those on cells.
    fn select_field(&mut self, id: ColumnId, source: &attached::Column, bits: u8) {
        let (schema, what) = (source.schema(), format!("the field {:?}", source.schema().name));
        let used: Vec<_> = Kind::ALL.into_iter().filter(|&kind| source.stride(kind) > 0).collect();
        let kind = [Kind::Vertex, Kind::Cell].into_iter().find(|kind| used.contains(kind));
        let (held, basis) = (Number::named(&schema.value.0), self.basis_of(schema));
        match basis {
            Some(basis) if basis.is_continuous() || self.holds.corner_data => self.notice_degree(&what, Some(basis)),
            Some(_) => self.notices.push(format!("{what} is discontinuous, so it is written as an array on cells, with the values at their nodes")),
            None if held.is_some() && kind.is_some() && used.len() == 1 => {}
            None => self.notices.push(format!("only a .loom file holds all of {what}")),
        }
        let (Some(held), Some(kind)) = (held, kind) else { return };
        let stored =
            schema.stored_as.as_deref().and_then(Number::named).filter(|_| bits & OUTGROWN == 0);
        let (dimension, width) =
            (kind.dimension(self.dimension), source.stride(kind) / held.size());
        let mut target =
            Column::new(&schema.name, Role::Field, dimension, stored.unwrap_or(held), width);
        target.label = schema.role == attached::Role::DenseTag;
        let is_unlike_file =
            |basis: &Basis| !basis.is_continuous() || (*basis == LINEAR && self.basis != LINEAR);
        let components = schema.layout.components() * schema.value.1;
        target.function = basis.filter(is_unlike_file).map(|basis| (basis, components));
        self.columns.push(Selected {
            id,
            basis: basis.filter(|basis| basis.is_continuous()),
            target,
        });
    }

    /// Takes the values of a sparse tag that the format has a place for. Tells if that is all.
    fn select_tag(&mut self, id: ColumnId, schema: &Schema, bits: u8, sets: &Sets) -> bool {
        let (name, number, mut taken) = (&schema.name, Number::named(&schema.value.0), 0);
        let is_from_file = schema.stored_as.is_some();
        for dimension in (0..self.dimension).rev().filter(|&dimension| bits >> dimension & 1 == 1) {
            let wanted = match dimension {
                0 => name == self.holds.vertex_tag,
                _ => is_from_file && self.holds.side_data,
            };
            if let Some(number) = number.filter(|_| wanted && schema.value.1 > 0) {
                let target = Column::new(name, Role::Tag, dimension, number, schema.value.1);
                self.columns.push(Selected { id, basis: None, target });
                taken |= 1 << dimension;
            }
        }
        let value = sets.tags().get(name, Holder::Mesh).filter(|_| self.holds.mesh_data);
        let bytes = match number {
            Some(_) => value.map(Vec::from),
            // meshio opens no file with text, so only text that came from a file goes back.
            None if is_from_file => {
                value.and_then(|bytes| Reader::new(bytes).read().ok()).map(String::into_bytes)
            }
            None => None,
        };
        if let Some(bytes) = bytes {
            let width =
                Some(schema.layout.components()).filter(|&n| schema.value.1.is_multiple_of(n));
            self.mesh_data.push(MeshData {
                name: name.clone(),
                number,
                width: width.unwrap_or(1),
                bytes,
            });
            taken |= ON_MESH;
        }
        taken == bits && (bits != 0 || is_from_file)
    }
}
