//! Positions and measures.

use meshloom_core::vector::{self, Vector};
use meshloom_core::{Bounds, Cell, Entity, Index, Kind, Result, Scalar, Vertex, ensure};

use crate::{Corners, Mesh, Topology, read_ahead};

/// How many cells have their positions fetched at once.
const BLOCK: usize = 64;

impl<T: Topology> Mesh<T> {
    /// The position of `vertex`, whatever the mesh's space and scalar.
    #[inline(always)]
    pub fn position(&self, vertex: Vertex) -> Vector {
        let point = &self.points()[vertex.index()];
        let along = |axis: usize| point.get(axis).map_or(0.0, |&value| value.into());
        [along(0), along(1), along(2)]
    }

    /// Moves `vertex`. In a curved mesh, the edges, faces and cells that have it become straight.
    pub fn set_position(&mut self, vertex: Vertex, position: Vector) -> Result<()> {
        self.check(vertex.into())?;
        Self::check_position(position)?;
        let before = self.position(vertex);
        self.place(vertex.index(), position);
        if self.position(vertex) == before { Ok(()) } else { self.straighten_around(vertex) }
    }

    /// The positions of the corners of `entity`.
    #[inline]
    pub fn positions(&self, entity: impl Into<Entity>) -> Corners<Vector> {
        let (entity, position) = (entity.into(), |vertex| self.position(vertex));
        match entity.as_cell() {
            Some(cell) => self.cell_vertices(cell).map(position).collect(),
            None => self.corners(entity).into_iter().map(position).collect(),
        }
    }

    /// The length, area or volume of `entity`, as [`Shape::measure`](meshloom_core::Shape::measure)
    /// defines it.
    #[inline]
    pub fn measure(&self, entity: impl Into<Entity>) -> f64 {
        let entity = entity.into();
        self.shape(entity).measure(&self.positions(entity))
    }

    /// [`measure`](Self::measure) with the sign of
    /// [`Shape::signed_measure`](meshloom_core::Shape::signed_measure).
    #[inline]
    pub fn signed_measure(&self, cell: Cell) -> f64 {
        self.shape(cell).signed_measure(&self.positions(cell))
    }

    /// From 0 for a flat or inverted cell to 1 for a regular one, as
    /// [`Shape::quality`](meshloom_core::Shape::quality) defines it.
    pub fn shape_quality(&self, cell: Cell) -> f64 {
        self.shape(cell).quality(&self.positions(cell))
    }

    /// The average of the corners of `entity`.
    #[inline]
    pub fn center(&self, entity: impl Into<Entity>) -> Vector {
        vector::mean(self.corners(entity).iter().map(|&vertex| self.position(vertex)))
    }

    /// The normal of side number `side` that points out of `cell`, as long as the side's measure.
    /// On a surface or line it is tangent to the cell.
    ///
    /// # Panics
    /// If the cell has no such side.
    pub fn side_normal(&self, cell: Cell, side: usize) -> Vector {
        let (shape, points) = (self.shape(cell), self.positions(cell));
        let corners = points.select(shape.sides()[side]);
        let unit = |v: Vector| vector::scale(v, 1.0 / vector::norm(v));
        match *corners {
            [end] => unit(vector::sub(end, points[1 - side])),
            [a, b] => vector::cross(vector::sub(b, a), unit(shape.area_vector(&points))),
            _ => {
                let area = meshloom_core::Shape::ALL[corners.len() - 1].area_vector(&corners);
                vector::scale(area, shape.signed_volume(&points).signum())
            }
        }
    }

    /// [`cells_before`](Self::cells_before), for a loop that needs their positions: it
    /// [reads those ahead](read_ahead), a block at a time.
    #[doc(hidden)]
    #[inline]
    pub fn cells_in_space(&self, end: usize) -> impl Iterator<Item = Cell> + Clone + use<'_, T> {
        self.cells_before(end).inspect(|cell| {
            if cell.index().is_multiple_of(BLOCK) {
                self.fetch_positions(cell.index());
            }
        })
    }

    #[inline(never)]
    fn fetch_positions(&self, first: usize) {
        let cells = self.level(Kind::Cell);
        let corners = cells.corners[first * cells.width..].iter().take(BLOCK * cells.width);
        let points = corners.filter_map(|corner| self.points().get(corner.get()));
        read_ahead(points.map(|point| (point[0], point[T::SPACE_DIMENSION - 1])));
    }

    /// The box around the vertices.
    #[doc(hidden)]
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.vertices().map(|vertex| self.position(vertex)))
    }

    /// Refuses a position that this type of mesh cannot hold.
    #[doc(hidden)]
    #[inline]
    pub fn check_position(position: Vector) -> Result<()> {
        let (kept, dropped) = position.split_at(T::SPACE_DIMENSION);
        let finite =
            kept.iter().all(|&value| Into::<f64>::into(T::Scalar::nearest(value)).is_finite());
        ensure!(finite, Argument, "the position {position:?} is not finite");
        ensure!(
            dropped.iter().all(|&value| value == 0.0),
            Argument,
            "the position {position:?} does not lie in a space of {} dimensions",
            T::SPACE_DIMENSION
        );
        Ok(())
    }

    /// Sets the coordinates of the vertex at that slot, and leaves curved nodes where they are.
    #[doc(hidden)]
    #[inline]
    pub fn place(&mut self, vertex: usize, position: Vector) {
        let point = &mut self.coordinates[vertex * T::SPACE_DIMENSION..][..T::SPACE_DIMENSION];
        point
            .iter_mut()
            .zip(position)
            .for_each(|(place, value)| *place = T::Scalar::nearest(value));
    }
}
