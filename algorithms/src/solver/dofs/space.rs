//! What a map knows of each of its fields.

use alloc::{string::String, vec::Vec};

use meshloom_core::attached::{ColumnId, Schema};
use meshloom_core::basis::{Basis, ShapeFunctions};
use meshloom_core::{Layout, Pack, Result, Shape, ensure, error};
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::{Mesh, Topology};

/// The functions that one field ranges over.
#[derive(Clone, Debug)]
pub(super) struct Space {
    pub column: ColumnId,
    pub name: String,
    pub basis: Basis,
    pub components: usize,
    /// How many nodes the field has room for, by kind. A narrower shape leaves the last unused.
    pub rooms: [usize; 4],
    cell_dimension: usize,
    /// By shape; none where the basis has none, or the field no room for them.
    functions: Vec<Result<ShapeFunctions>>,
}

impl Space {
    /// Collective.
    pub fn of_all<T: Topology, C: Communicator>(
        mesh: &Distributed<T, C>,
        columns: &[ColumnId],
    ) -> Result<Vec<Self>> {
        let (net, attached) = (mesh.network(), mesh.template().attached());
        let schemas = columns.iter().map(|&column| Ok(attached.column(column)?.schema()));
        let schemas: Vec<&Schema> = net.agree(schemas.collect())?;
        let packed: Vec<_> = schemas.iter().map(|schema| schema.packed()).collect();
        net.same(&packed, "the fields of the unknowns")?;
        ensure!(!columns.is_empty(), Argument, "unknowns need at least one field");
        let space = |(number, schema): (usize, &&Schema)| {
            let (column, name) = (columns[number], &schema.name);
            ensure!(!columns[..number].contains(&column), Argument, "{name:?} is given twice");
            Self::new(column, schema, Mesh::<T>::basis_of(schema), T::DIMENSION)
        };
        schemas.iter().enumerate().map(space).collect()
    }

    fn new(
        column: ColumnId,
        schema: &Schema,
        basis: Option<Basis>,
        cell_dimension: usize,
    ) -> Result<Self> {
        let name = schema.name.clone();
        let basis = basis.ok_or_else(|| {
            error!(Argument, "{name:?} has no basis to order its unknowns: use `add_function`")
        })?;
        let shapes = Shape::ALL.iter();
        let functions = shapes.map(|&shape| match shape.dimension() {
            below if below > cell_dimension || below < cell_dimension && !basis.is_continuous() => {
                Err(error!(Argument, "{name:?} has unknowns in its cells, and none on a {shape}"))
            }
            _ => schema.functions(basis, shape, cell_dimension),
        });
        let (functions, components) = (functions.collect(), schema.layout.components());
        let rooms = schema.layout.pattern(cell_dimension);
        Ok(Self { column, name, basis, components, rooms, cell_dimension, functions })
    }

    #[inline]
    pub fn functions(&self, shape: Shape) -> Result<&ShapeFunctions> {
        self.functions[shape as usize].as_ref().map_err(Clone::clone)
    }

    /// How many unknowns an entity of `shape` holds, apart from those on its boundary.
    #[inline]
    pub fn unknowns_inside(&self, shape: Shape) -> Result<usize> {
        let nodes = match self.basis.is_continuous() {
            true => self.functions(shape).map(|_| self.basis.nodes_inside(shape))?,
            false if shape.dimension() < self.cell_dimension => 0,
            false => self.functions(shape)?.nodes().len(),
        };
        Ok(nodes * self.components)
    }

    /// Refuses a field that cannot stand in for this one.
    pub fn check_like(&self, other: &Self) -> Result<()> {
        let (own, name) = (&self.name, &other.name);
        let [ours, theirs] = [self, other].map(|it| (it.basis, it.components, it.rooms));
        ensure!(ours == theirs, Argument, "{name:?} lacks the basis or the layout of {own:?}");
        Ok(())
    }

    /// One node on each kind of entity that any of `spaces` lies on.
    pub fn union(spaces: &[Self]) -> Layout {
        let mut nodes = [0; 4];
        for space in spaces {
            for kind in (0..4).filter(|&kind| space.rooms[kind] > 0) {
                nodes[kind.min(space.cell_dimension)] = 1;
            }
        }
        Layout::new(nodes)
    }
}
