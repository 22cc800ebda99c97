//! What a part is asked about a point, and what it answers.

use alloc::vec::Vec;

use meshloom_core::{
    Pack, Reader, Result,
    vector::{Vector, norm, sub},
};

/// A point, to be looked for among the cells of one zone.
#[derive(Clone, Copy)]
pub(crate) struct Query {
    pub point: Vector,
    /// It counts only where the cells have zones.
    pub zone: u32,
    /// How far away a cell may be. With zero, it must hold the point.
    pub radius: f64,
    /// Of several cells that hold the point, those that go on in this direction are preferred.
    pub heading: [f32; 3],
}

impl Query {
    pub fn at(point: Vector) -> Self {
        Self { point, zone: 0, radius: 0.0, heading: [0.0; 3] }
    }

    /// At `point`, heading for `goal` if there is one.
    pub fn towards(point: Vector, goal: Option<Vector>) -> Self {
        let way = sub(goal.unwrap_or(point), point);
        let heading = way.map(|x| if x == 0.0 { 0.0 } else { (x / norm(way)) as f32 });
        Self { heading, ..Self::at(point) }
    }
}

/// The best cell for a point.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub distance: f64,
    /// The cell's global id.
    pub id: u64,
    pub part: usize,
    /// Its number among the part's cells, and the index of its handle.
    pub cell: u32,
    pub slot: u32,
    pub reference: Vector,
    /// Whether the point lies in the mesh to within rounding, or over a surface or curve and as
    /// near as its curvature explains.
    pub is_covered: bool,
    /// Whether the query's heading leads out of the cell at once.
    pub is_left: bool,
}

impl Found {
    /// Keeps the nearer, and among equals the lowest id, which no partition changes.
    #[inline]
    pub fn offer(self, best: &mut Option<Self>) {
        if best.is_none_or(|best| {
            (self.distance, self.is_left, self.id) < (best.distance, best.is_left, best.id)
        }) {
            *best = Some(self);
        }
    }
}

impl Pack for Query {
    #[inline]
    fn pack(&self, out: &mut Vec<u8>) {
        (self.point, self.zone, self.radius, self.heading).pack(out);
    }

    #[inline]
    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        input.read().map(|(point, zone, radius, heading)| Self { point, zone, radius, heading })
    }
}

impl Pack for Found {
    #[inline]
    fn pack(&self, out: &mut Vec<u8>) {
        (self.distance, self.id, self.part, self.is_covered).pack(out);
        (self.cell, self.slot, self.reference, self.is_left).pack(out);
    }

    #[inline]
    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let ((distance, id, part, is_covered), (cell, slot, reference, is_left)) = input.read()?;
        Ok(Self { distance, id, part, cell, slot, reference, is_covered, is_left })
    }
}
