//! The *patches* of a part of a surface or curve: cells that hang together through sides with
//! exactly two cells, and can so be made to face one way.

use alloc::vec::Vec;

use meshloom_core::{
    Bounds, Pack, Reader, Result, Shape,
    vector::{Vector, add, cross, dot, mean, norm, scale, sub},
};
use meshloom_parallel::Outbox;

use crate::rows::Rows;
use crate::signs::Signs;
use crate::supermesh::{Chart, cells::Cells, pairing::host};

/// A sheet encloses a body if its normals or tangents add up to less than this share of its measure.
const CLOSED: f64 = 0.25;
/// How many vertices ahead the loop over them asks for their cells.
const AHEAD: usize = 4;

/// A side that has one cell in its part: its two ends in that cell's order, and the cell. On a
/// curve both ends are the vertex, and the flag tells whether the cell ends there.
pub(in crate::supermesh) type Rim = Vec<([u32; 2], bool, u32)>;

/// Integrals over a patch or sheet, with positions taken from a point near the mesh.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    measure: f64,
    /// Of the normal, or the tangent.
    direction: Vector,
    position: Vector,
    /// Of the position times the normal, first; or of its vector product with the tangent.
    turning: Vector,
    pub bounds: Bounds,
}

impl Sums {
    pub fn add(&mut self, other: &Self, sign: i8) {
        self.measure += other.measure;
        self.direction = add(self.direction, scale(other.direction, sign.into()));
        self.position = add(self.position, other.position);
        self.turning = add(self.turning, scale(other.turning, sign.into()));
        self.bounds = self.bounds.join(other.bounds);
    }

    pub fn encloses(&self) -> bool {
        norm(self.direction) < CLOSED * self.measure
    }

    /// Positive if the normals point outwards. A loop is seen from a direction that no plane of
    /// a model is likely to contain.
    pub fn volume(&self, dimension: usize) -> f64 {
        let centre = scale(self.position, 1.0 / self.measure);
        match dimension {
            1 => dot(sub(self.turning, cross(centre, self.direction)), [0.137, 0.419, 0.897]),
            _ => self.turning[0] - dot(centre, self.direction),
        }
    }
}

impl Pack for Sums {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.measure, [self.direction, self.position, self.turning], self.bounds).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (measure, [direction, position, turning], bounds) = input.read()?;
        Ok(Self { measure, direction, position, turning, bounds })
    }
}

/// The patches of one part.
pub(super) struct Patches {
    /// The patch of each cell, and whether they face the same way.
    pub patches: Vec<(u32, i8)>,
    pub sums: Vec<Sums>,
    pub rim: Rim,
    /// The number of its first patch among all.
    pub first: u32,
}

impl Patches {
    pub fn new(cells: &Cells, origin: Vector) -> Self {
        let (mut signs, rim) = join_cells(cells);
        let (mut patches, mut sums) = (Vec::<(u32, i8)>::with_capacity(cells.len()), Vec::new());
        for cell in 0..cells.len() {
            cells.corners.prefetch_after(cell, &cells.points, 1);
            // A root is the lowest cell of its patch.
            let (root, sign) = signs.root(cell as u32);
            let patch = patches.get(root as usize).map_or(sums.len(), |root| root.0 as usize);
            sums.resize(sums.len().max(patch + 1), Sums::default());
            sums[patch].add(&sums_of(cells, cell, origin), sign);
            patches.push((patch as u32, sign));
        }
        Self { patches, sums, rim, first: 0 }
    }

    /// Sends each side of the rim to the part that hosts its position.
    pub fn post(&self, cells: &Cells, chart: &Chart, hosts: usize) -> Outbox {
        let mut outbox = Outbox::default();
        for &(ends, is_last, cell) in &self.rim {
            let [a, b] = ends.map(|end| chart.weld(cells.points[end as usize]));
            let (patch, sign) = self.patches[cell as usize];
            let is_forward = if cells.dimension == 1 { is_last } else { a < b } == (sign > 0);
            if cells.dimension == 1 || a != b {
                let out = outbox.to(host((0, a.min(b)), hosts));
                ([a.min(b), a.max(b)], self.first + patch, is_forward).pack(out);
            }
        }
        outbox
    }
}

/// Two cells face the same way if they run along their common side in opposite directions.
fn join_cells(cells: &Cells) -> (Signs, Rim) {
    // At the lower end of each side: the other end, and the cell with the direction as its last bit.
    let sides = Rows::grouped(cells.points.len(), |add| {
        for cell in 0..cells.len() {
            let row = cells.corners.row(cell);
            for (i, &a) in row.iter().enumerate() {
                let b = if cells.dimension == 1 { a } else { *row.get(i + 1).unwrap_or(&row[0]) };
                let is_forward = if cells.dimension == 1 { i == 1 } else { a < b };
                add(a.min(b) as usize, (a.max(b), cell as u32, is_forward));
            }
        }
    });
    let (mut signs, mut rim, mut row) = (Signs::new(cells.len()), Vec::new(), Vec::new());
    for low in 0..sides.len() as u32 {
        if low as usize + AHEAD < sides.len() {
            sides.row(low as usize + AHEAD).iter().for_each(|side| signs.prefetch(side.1));
        }
        row.clear();
        row.extend_from_slice(sides.row(low as usize));
        row.sort_unstable_by_key(|side| side.0);
        for run in row.chunk_by(|a, b| a.0 == b.0) {
            match *run {
                [(high, cell, true)] => rim.push(([low, high], true, cell)),
                [(high, cell, false)] => rim.push(([high, low], false, cell)),
                [a, b] => _ = signs.join(a.1, b.1, a.2 != b.2),
                _ => {}
            }
        }
    }
    (signs, rim)
}

/// The tangent or normal of a cell with these `corners`, as long as the cell is large.
#[inline(always)]
pub(super) fn direction(corners: &[Vector]) -> Vector {
    match *corners {
        [a, b] => sub(b, a),
        [a, b, c] => scale(cross(sub(b, a), sub(c, a)), 0.5),
        _ => Shape::Quadrilateral.area_vector(corners),
    }
}

#[inline]
fn sums_of(cells: &Cells, cell: usize, origin: Vector) -> Sums {
    let corners = cells.points_of(cell);
    let centre = sub(mean(corners.iter().copied()), origin);
    let direction = direction(&corners);
    let turning = if cells.dimension == 1 {
        cross(centre, direction)
    } else {
        [dot(centre, direction), 0.0, 0.0]
    };
    let (measure, bounds) = (norm(direction), Bounds::around(corners.iter().copied()));
    Sums { measure, direction, position: scale(centre, measure), turning, bounds }
}
