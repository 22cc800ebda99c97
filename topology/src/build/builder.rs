//! A mesh from plain arrays.

use alloc::{format, vec::Vec};

use meshloom_core::vector::Vector;
use meshloom_core::{
    DiscreteModel, Entity, Family, Index, Kind, ModelEntity, Result, Shape, Storage, Vertex, ensure,
};

use super::{Survey, derive::Given};
use crate::store::{Rows, State, check_range};
use crate::threads::join;
use crate::{Corners, Mesh, Topology};

/// The arrays that a mesh is built from.
///
/// Elements of the mesh's dimension are its cells. Those of lower dimension classify the edges,
/// faces or vertices that they coincide with, and are otherwise kept as entities that bound
/// nothing. Whatever is given no classification has one derived: boundaries and interfaces get
/// model entities of their own.
///
/// ```
/// use meshloom::prelude::*;
///
/// let points = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
/// let mut builder = Builder::new(points);
/// builder.elements(Shape::Triangle, [0, 1, 2, 0, 2, 3], None);
/// let mesh: Mesh<Full<Simplex<U2>>> = builder.build()?;
/// assert_eq!(mesh.count(1), 5);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Builder {
    points: Vec<Vector>,
    vertex_ids: Option<Vec<u64>>,
    vertex_classes: Vec<Option<ModelEntity>>,
    cell_ids: Option<Vec<u64>>,
    runs: Vec<Run>,
    corners: Vec<usize>,
    model: DiscreteModel,
    keep_classes: bool,
    boundary: Option<Vec<(usize, usize)>>,
}

/// Consecutive elements of one shape and class.
#[derive(Clone, Debug)]
struct Run {
    shape: Shape,
    class: Option<ModelEntity>,
    corners: core::ops::Range<usize>,
}

impl Builder {
    /// Starts from the positions of the vertices.
    pub fn new(points: Vec<Vector>) -> Self {
        Self { points, ..Self::default() }
    }

    /// Adds elements of one shape: their corners one after another, as positions in the points.
    pub fn elements(
        &mut self,
        shape: Shape,
        corners: impl IntoIterator<Item = usize>,
        on: Option<ModelEntity>,
    ) -> &mut Self {
        let start = self.corners.len();
        self.corners.extend(corners);
        let end = self.corners.len();
        match self.runs.last_mut() {
            Some(run)
                if (run.shape, run.class) == (shape, on)
                    && run.corners.len().is_multiple_of(shape.corner_count()) =>
            {
                run.corners.end = end;
            }
            _ if start == end => {}
            _ => self.runs.push(Run { shape, class: on, corners: start..end }),
        }
        self
    }

    /// Gives each vertex a global id in place of its position.
    pub fn vertex_ids(&mut self, ids: Vec<u64>) -> &mut Self {
        self.vertex_ids = Some(ids);
        self
    }

    /// Gives each cell a global id in place of its position.
    pub fn cell_ids(&mut self, ids: Vec<u64>) -> &mut Self {
        self.cell_ids = Some(ids);
        self
    }

    /// Gives each vertex a classification, or none.
    pub fn vertex_classes(&mut self, classes: Vec<Option<ModelEntity>>) -> &mut Self {
        self.vertex_classes = classes;
        self
    }

    /// Gives the model, with its adjacencies and groups. Entities that it lacks are added.
    pub fn model(&mut self, model: DiscreteModel) -> &mut Self {
        self.model = model;
        self
    }

    /// Builds the mesh. Vertices and cells keep their order.
    ///
    /// It has only the groups of the [`model`](Self::model) that was given. To name the boundary
    /// that was derived, add a group with [`Mesh::edit_model`].
    pub fn build<T: Topology>(&self) -> Result<Mesh<T>> {
        let (mesh, defaults) = self.survey()?.finish(true)?;
        self.build_on(mesh, defaults, None)
    }

    /// Derives no classification: what is not given has the class of its cells.
    #[doc(hidden)]
    pub fn keep_classes(&mut self) -> &mut Self {
        self.keep_classes = true;
        self
    }

    /// For cells that are cut out of a larger mesh, of two dimensions or three: only these sides,
    /// each a cell and a number there, lie on its boundary.
    #[doc(hidden)]
    pub fn boundary(&mut self, sides: Vec<(usize, usize)>) -> &mut Self {
        self.boundary = Some(sides);
        self
    }

    #[doc(hidden)]
    pub fn survey(&self) -> Result<Survey> {
        let mut survey = Survey { model: self.model.clone(), unclassified: 0 };
        for run in &self.runs {
            survey.unclassified |= u8::from(run.class.is_none()) << run.shape.dimension();
        }
        let (of_runs, mut last) = (self.runs.iter().map(|run| run.class), None);
        for class in of_runs.chain(self.vertex_classes.iter().copied()).flatten() {
            if last.replace(class) != Some(class) {
                survey.model.add(class, &[])?;
            }
        }
        Ok(survey)
    }

    /// How many cells there are if they have no ids, and whether the vertices have.
    #[doc(hidden)]
    pub fn missing_ids(&self, dimension: usize) -> (usize, bool) {
        let cells = if self.cell_ids.is_some() { 0 } else { self.count(dimension) };
        (cells, self.vertex_ids.is_none() && !self.points.is_empty())
    }

    /// Fills an empty `mesh`. A piece of a distributed mesh is given the id of its first cell; it
    /// cannot see the boundary, and adds nothing to the model.
    #[doc(hidden)]
    pub fn build_on<T: Topology>(
        &self,
        mut mesh: Mesh<T>,
        defaults: [Option<ModelEntity>; 4],
        piece: Option<u64>,
    ) -> Result<Mesh<T>> {
        let mark = mesh.mark();
        let interior = defaults[T::DIMENSION].map_or(Ok(0), |class| mesh.model.position(class))?;
        self.check_counts(T::DIMENSION)?;
        self.add_vertices(&mut mesh, interior)?;
        let mut around = Rows::default();
        let (added, listed) = join(
            self.count(T::DIMENSION),
            || self.add_cells(&mut mesh, interior, piece.unwrap_or(0)),
            || self.list_cells(T::DIMENSION, &mut around),
        );
        added.and(listed)?;
        mesh.level_mut(Kind::Cell).around = around;
        mesh.link(mark)?;
        let mut given = Given::new(self.classify_vertices(&mut mesh)?, defaults, piece.is_none());
        self.add_lower_elements(&mut mesh, &mut given)?;
        if !self.keep_classes {
            given.derive(&mut mesh, self.boundary.as_deref())?;
        }
        mesh.shrink(piece.is_some());
        Ok(mesh)
    }

    fn runs_of(
        &self,
        dimension: usize,
    ) -> impl Iterator<Item = (&Run, core::slice::ChunksExact<'_, usize>)> + Clone {
        let runs = self.runs.iter().filter(move |run| run.shape.dimension() == dimension);
        runs.map(|run| {
            (run, self.corners[run.corners.clone()].chunks_exact(run.shape.corner_count()))
        })
    }

    fn count(&self, dimension: usize) -> usize {
        self.runs_of(dimension).map(|(_, elements)| elements.len()).sum()
    }

    fn check_counts(&self, dimension: usize) -> Result<()> {
        for Run { shape, corners, .. } in &self.runs {
            let fits = shape.dimension() <= dimension;
            ensure!(fits, Argument, "a {shape} does not fit a mesh type of dimension {dimension}");
            let (given, each) = (corners.len(), shape.corner_count());
            ensure!(
                given.is_multiple_of(each),
                Argument,
                "a {shape} has {each} corners, and {given} is no multiple of that"
            );
        }
        let (vertices, cells) = (self.points.len(), self.count(dimension));
        for (kind, ids, count) in
            [("vertex", &self.vertex_ids, vertices), ("cell", &self.cell_ids, cells)]
        {
            let Some(ids) = ids else { continue };
            ensure!(
                ids.len() == count,
                Argument,
                "{count} {kind} ids are needed, not {}",
                ids.len()
            );
            let mut sorted = ids.clone();
            sorted.sort_unstable();
            ensure!(
                sorted.last() != Some(&u64::MAX),
                Argument,
                "a {kind} id must be below 2^64 - 1"
            );
            let twice = sorted.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0]);
            ensure!(twice.is_none(), Argument, "{kind} id {} is given twice", twice.unwrap_or(0));
        }
        let classes = self.vertex_classes.len();
        let complete = classes == 0 || classes == vertices;
        ensure!(complete, Argument, "{vertices} vertex classes are needed, not {classes}");
        Ok(())
    }

    fn add_vertices<T: Topology>(&self, mesh: &mut Mesh<T>, class: u32) -> Result<()> {
        mesh.grow(Kind::Vertex, self.points.len())?;
        for (slot, &position) in self.points.iter().enumerate() {
            let id = self.vertex_ids.as_ref().map_or(slot as u64, |ids| ids[slot]);
            Mesh::<T>::check_position(position).map_err(|e| e.at(format!("vertex {id}")))?;
            mesh.fill_vertex(slot, id, State::new(Shape::Point, class), position);
        }
        Ok(())
    }

    #[inline(always)]
    fn check_element<T: Topology>(&self, shape: Shape, corners: &[usize]) -> Result<()> {
        let (highest, count) = (corners.iter().copied().max().unwrap_or(0), self.points.len());
        ensure!(
            highest < count,
            Argument,
            "a {shape} has corner {highest}, but there are {count} vertices"
        );
        Mesh::<T>::check_element(shape, corners)
    }

    fn add_cells<T: Topology>(
        &self,
        mesh: &mut Mesh<T>,
        default: u32,
        first_id: u64,
    ) -> Result<()> {
        let mut slot = mesh.grow(Kind::Cell, self.count(T::DIMENSION))?;
        for (run, cells) in self.runs_of(T::DIMENSION) {
            let class = run.class.map_or(Ok(default), |on| mesh.class_for(T::DIMENSION, on))?;
            for corners in cells {
                let id = self.cell_ids.as_ref().map_or(first_id + slot as u64, |ids| ids[slot]);
                // With the shape a constant, the compiler unrolls the checks.
                let checked = match T::Family::SHAPE {
                    Some(only) if only == run.shape => {
                        self.check_element::<T>(only, &corners[..only.corner_count()])
                    }
                    _ => self.check_element::<T>(run.shape, corners),
                };
                checked.map_err(|e| e.at(format!("cell {id}")))?;
                mesh.fill_cell(slot, id, State::new(run.shape, class), corners.iter().copied());
                slot += 1;
            }
        }
        mesh.grow_tables()
    }

    /// Lists the cells around the vertices. It may run beside [`add_cells`](Self::add_cells), which
    /// refuses the corners that are skipped here.
    fn list_cells<S: Storage>(&self, dimension: usize, around: &mut Rows<S>) -> Result<()> {
        check_range::<S::Index>(self.count(dimension))?;
        let rows = self.runs_of(dimension).flat_map(|run| run.1).map(|row| row.iter().copied());
        around.insert(self.points.len(), rows.enumerate())
    }

    /// Gives each vertex its own class or that of its first cell, and tells which had their own.
    fn classify_vertices<T: Topology>(&self, mesh: &mut Mesh<T>) -> Result<Vec<bool>> {
        let mut given = alloc::vec![false; self.points.len()];
        for (slot, given) in given.iter_mut().enumerate() {
            let [vertices, .., cells] = &mut mesh.levels;
            let own = self.vertex_classes.get(slot).copied().flatten();
            let of_cell =
                || cells.around.row(slot).first().map(|cell| cells.states[cell.get()].class());
            if let Some(class) = own.map(|on| mesh.model.position(on)).transpose()?.or_else(of_cell)
            {
                vertices.states[slot].set_class(class);
            }
            *given = own.is_some();
        }
        Ok(given)
    }

    fn add_lower_elements<T: Topology>(&self, mesh: &mut Mesh<T>, given: &mut Given) -> Result<()> {
        for dimension in (0..T::DIMENSION).rev() {
            for (run, elements) in self.runs_of(dimension) {
                let class = run.class.map(|on| mesh.class_for(dimension, on)).transpose()?;
                for corners in elements {
                    self.check_element::<T>(run.shape, corners)?;
                    let corners: Corners = corners.iter().copied().map(Vertex::new).collect();
                    let found = if dimension == 0 {
                        Some(corners[0].into())
                    } else {
                        mesh.find_middle(&corners)
                    };
                    let (entity, class): (Entity, _) = match (found, class) {
                        (Some(entity), Some(class)) => (entity, class),
                        (Some(_), None) => continue,
                        (None, _) => {
                            let class =
                                class.map_or_else(|| given.default_class(mesh, dimension), Ok)?;
                            (mesh.add_loose(&corners, class)?, class)
                        }
                    };
                    given.classify(mesh, entity, class)?;
                    if dimension > 0 {
                        mesh.set_direction(entity, &corners)?;
                    }
                }
            }
        }
        Ok(())
    }
}
