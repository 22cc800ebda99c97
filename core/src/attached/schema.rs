//! What a tag or field is, apart from its values.

use alloc::{format, string::String, vec::Vec};

use super::{Layout, Value};
use crate::basis::{Basis, ShapeFunctions};
use crate::{Kind, Pack, Reader, Result, Scalar, Shape, ensure, error};

/// What a column is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Sparse, and the user's.
    Tag,
    /// Sparse, and meshloom's own. These have names apart from the user's.
    Internal,
    /// Dense, and a label: it is copied and never averaged.
    DenseTag,
    /// Dense, and interpolated by refinement.
    Field,
    /// Dense, and meshloom's own: the nodes of curved cells.
    Geometry,
}

/// All that is known of a column besides its values.
#[derive(Clone, Debug, PartialEq)]
pub struct Schema {
    pub name: String,
    pub role: Role,
    /// [`Value::NAME`] and [`Value::WIDTH`].
    pub value: (String, usize),
    /// Of a dense column; it has no nodes otherwise.
    pub layout: Layout,
    /// The bytes of one value, which new entities of a dense column start with.
    pub initial: Vec<u8>,
    /// Of a label that is held as `f64`: the [`Value::NAME`] of the integers that files get.
    pub stored_as: Option<String>,
    /// The basis, if it was named rather than left to the layout.
    pub basis: Option<Basis>,
}

impl Schema {
    /// The name of the column with [`Role::Geometry`].
    pub const GEOMETRY: &str = "geometry";

    pub fn sparse<V: Value>(name: &str, role: Role) -> Self {
        let (value, layout) = ((V::NAME.into(), V::WIDTH), Layout::new([0; 4]));
        Self {
            name: name.into(),
            role,
            value,
            layout,
            initial: Vec::new(),
            stored_as: None,
            basis: None,
        }
    }

    pub fn dense<V: Value + bytemuck::Pod>(name: &str, role: Role, layout: Layout, new: V) -> Self {
        const { assert!(align_of::<V>() <= 8, "dense values are aligned to at most 8 bytes") };
        Self { layout, initial: bytemuck::bytes_of(&new).into(), ..Self::sparse::<V>(name, role) }
    }

    pub fn dense_tag<V: Value + bytemuck::Pod>(name: &str, dimension: usize, initial: V) -> Self {
        let layout = Layout::new(core::array::from_fn(|other| usize::from(other == dimension)));
        Self::dense(name, Role::DenseTag, layout, initial)
    }

    pub fn function<V: Value + Scalar>(name: &str, basis: Basis, layout: Layout) -> Self {
        Self { basis: Some(basis), ..Self::dense(name, Role::Field, layout, V::zero()) }
    }

    /// Positions at the nodes of `layout`, but for those on vertices. They start as NaN.
    pub fn geometry(basis: Basis, layout: Layout, cell_dimension: usize) -> Self {
        let nodes = |d| layout.nodes(Kind::of(d, cell_dimension), cell_dimension);
        let nodes =
            [0, 1, 2, 3].map(|d| if (1..=cell_dimension).contains(&d) { nodes(d) } else { 0 });
        let column =
            Self::dense(Self::GEOMETRY, Role::Geometry, Layout::new(nodes).vector(3), f64::NAN);
        Self { basis: Some(basis), ..column }
    }

    pub fn is_dense(&self) -> bool {
        matches!(self.role, Role::DenseTag | Role::Field | Role::Geometry)
    }

    /// Whether it is meshloom's own, with a name apart from the user's.
    pub fn is_internal(&self) -> bool {
        matches!(self.role, Role::Internal | Role::Geometry)
    }

    /// Whether the user reaches it through a [`Field`](crate::Field).
    pub fn is_field(&self) -> bool {
        self.is_dense() && !self.is_internal()
    }

    pub fn is_label(&self) -> bool {
        self.role == Role::DenseTag
    }

    /// The basis that it names, or that the layout of a field implies.
    pub fn basis_among(&self, cell_dimension: usize, only_simplices: bool) -> Option<Basis> {
        let implied = Basis::implied_by(self.layout, cell_dimension, only_simplices);
        self.basis.or(implied.filter(|_| self.role == Role::Field))
    }

    /// The functions of `basis` on `shape`, if the layout has room for their nodes.
    pub fn functions(
        &self,
        basis: Basis,
        shape: Shape,
        cell_dimension: usize,
    ) -> Result<ShapeFunctions> {
        let name = &self.name;
        let functions =
            ShapeFunctions::new(basis, shape).map_err(|e| e.at(format_args!("{name:?}")))?;
        let needed = basis.nodes_by_dimension(shape).into_iter().enumerate();
        for (dimension, needed) in needed.skip(usize::from(self.role == Role::Geometry)) {
            let room = self.layout.nodes(Kind::of(dimension, cell_dimension), cell_dimension);
            ensure!(
                needed <= room,
                Invalid,
                "{name:?} does not fit its basis: {basis} on a {shape} needs {needed} nodes on an \
                 entity of dimension {dimension}, and it has {room}"
            );
        }
        Ok(functions)
    }

    pub fn holds<V: Value>(&self) -> bool {
        self.value.0 == V::NAME && self.value.1 == V::WIDTH
    }

    pub(super) fn type_name(name: &str, width: usize) -> String {
        if width == 1 { name.into() } else { format!("[{name}; {width}]") }
    }
}

impl Pack for Schema {
    fn pack(&self, out: &mut Vec<u8>) {
        self.name.pack(out);
        (self.role as u8, self.layout).pack(out);
        self.value.pack(out);
        self.initial.pack(out);
        self.stored_as.pack(out);
        self.basis.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (name, role, layout): (_, u8, _) = input.read()?;
        let roles = [Role::Tag, Role::Internal, Role::DenseTag, Role::Field, Role::Geometry];
        let role = *roles.get(usize::from(role)).ok_or_else(|| error!(Format, "no role {role}"))?;
        let (value, initial, stored_as, basis) = input.read()?;
        Ok(Self { name, role, layout, value, initial, stored_as, basis })
    }
}
