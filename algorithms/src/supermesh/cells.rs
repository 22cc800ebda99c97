//! The cells of a part as plain arrays, so that nothing after this depends on the mesh's type.

use alloc::{vec, vec::Vec};

use arrayvec::ArrayVec;
use meshloom_core::{
    Cell, Map, Pack, Reader, Result, Shape, ensure, error,
    vector::{Vector, sub},
};
use meshloom_parallel::map_parts;

pub(crate) use super::share::SHARE;
use super::{
    Chart, Piece,
    bounds::{self, Bounds},
    chart::Contact,
    prefetch::{prefetch, prefetch_all},
    simplex::adjugate,
    split::Split,
};

/// Fills the row of a cell that has fewer corners or nodes than the widest.
pub(crate) const NONE: u32 = u32::MAX;
/// How many rows ahead a loop asks for what it will need.
const AHEAD: usize = 8;

/// Rows of indices, all padded to one width.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub width: usize,
    pub entries: Vec<u32>,
}

impl Table {
    pub fn new(width: usize) -> Self {
        Self { width, entries: Vec::new() }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u32] {
        let mut row = &self.entries[row * self.width..][..self.width];
        while let [rest @ .., NONE] = row {
            row = rest;
        }
        row
    }

    /// For a loop over the rows that is at `row`: starts loading what a later one names among
    /// `values`, which has `width` for each entry.
    #[inline(always)]
    pub fn prefetch_after<V>(&self, row: usize, values: &[V], width: usize) {
        let later = (row + AHEAD) * self.width;
        for &entry in self.entries.get(later..later + self.width).unwrap_or(&[]) {
            prefetch_all(values.as_ptr().wrapping_add(entry as usize * width), width);
        }
    }

    /// Packs the `chosen` rows with their entries renumbered from 0, and returns the old numbers.
    /// `count` is above every entry.
    pub fn pack_rows(&self, chosen: &[u32], count: usize, out: &mut Vec<u8>) -> Vec<u32> {
        // A table over all entries is far faster, but only affordable if many of them are met.
        let is_dense = count <= 64 * chosen.len();
        let (mut dense, mut sparse) =
            (vec![NONE; if is_dense { count } else { 0 }], Map::default());
        let mut met = Vec::new();
        (self.width, chosen.len() * self.width).pack(out);
        out.reserve(4 * chosen.len() * self.width);
        for &row in chosen {
            let row = self.row(row as usize);
            for &entry in row {
                let number = match is_dense {
                    true => &mut dense[entry as usize],
                    false => sparse.entry(entry).or_insert(NONE),
                };
                if *number == NONE {
                    *number = met.len() as u32;
                    met.push(entry);
                }
                number.pack(out);
            }
            (row.len()..self.width).for_each(|_| NONE.pack(out));
        }
        met
    }

    pub fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        Ok(Self { width: input.read()?, entries: input.read()? })
    }
}

/// The cells of a part, usually without its ghosts.
#[derive(Clone, Debug)]
pub struct Cells {
    pub(crate) dimension: usize,
    pub(crate) points: Vec<Vector>,
    pub(crate) corners: Table,
    pub(crate) ids: Vec<u64>,
    /// The handle of each in its part. Empty if those are the cells' own numbers.
    pub(super) handles: Vec<Cell>,
    /// Empty until the cells are placed in a chart.
    pub(crate) boxes: Vec<Bounds>,
    /// The box around them all.
    pub(crate) bounds: Bounds,
    /// Whether the chart has more dimensions than they do.
    pub(crate) is_in_space: bool,
    /// Whether their boxes reach beyond them.
    pub(super) has_margins: bool,
    /// On a curved mesh: negative for a cell that is to be seen turned over, and of size 2 if it
    /// then faces out of a body, or else 1.
    pub(super) facing: Vec<i8>,
    /// On a curved target: the unit normal, or tangent, at each vertex.
    pub(super) normals: Vec<Vector>,
}

impl Cells {
    pub(crate) fn new(
        dimension: usize,
        points: Vec<Vector>,
        corners: Table,
        ids: Vec<u64>,
    ) -> Self {
        Self {
            dimension,
            points,
            corners,
            ids,
            handles: Vec::new(),
            boxes: Vec::new(),
            bounds: bounds::EMPTY,
            is_in_space: false,
            has_margins: false,
            facing: Vec::new(),
            normals: Vec::new(),
        }
    }

    /// The reference cell alone.
    pub(crate) fn reference(shape: Shape) -> Self {
        let width = shape.corner_count();
        let corners = Table { width, entries: (0..width as u32).collect() };
        Self::new(shape.dimension(), shape.reference_points().to_vec(), corners, vec![0])
    }

    /// The whole of a [reference](Self::reference) simplex, as if its measure were 1.
    pub(crate) fn unit_piece(&self) -> Piece {
        Piece::new(self.dimension, [0.0; 3], self.simplex(0).map(|i| self.points[i as usize]), 1.0)
    }

    pub(crate) fn len(&self) -> usize {
        self.ids.len()
    }

    pub(crate) fn handle(&self, cell: usize) -> Cell {
        self.handles.get(cell).copied().unwrap_or(Cell::new(cell))
    }

    /// The number of the cell with that handle, unless it is a ghost or gone.
    pub(crate) fn number(&self, cell: Cell) -> Option<usize> {
        match self.handles.is_empty() {
            true => Some(cell.index()).filter(|&number| number < self.len()),
            false => self.handles.binary_search_by_key(&cell.index(), |own| own.index()).ok(),
        }
    }

    #[inline]
    pub(crate) fn shape(&self, cell: usize) -> Shape {
        Shape::of(self.dimension, self.corners.row(cell).len()).expect("rows come from cells")
    }

    /// The corners of a cell if it is a simplex, with the last repeated, and otherwise `NONE`.
    #[inline]
    pub(super) fn simplex(&self, cell: usize) -> [u32; 4] {
        match (self.dimension, self.corners.row(cell)) {
            (1, &[a, b]) => [a, b, b, b],
            (2, &[a, b, c]) => [a, b, c, c],
            (3, &[a, b, c, d]) => [a, b, c, d],
            _ => [NONE; 4],
        }
    }

    #[inline]
    pub(crate) fn points_of(&self, cell: usize) -> ArrayVec<Vector, 8> {
        self.corners.row(cell).iter().map(|&corner| self.points[corner as usize]).collect()
    }

    pub(crate) fn split(&self, cell: usize) -> Option<Split> {
        let corners = self.points_of(cell);
        if self.is_in_space {
            return Some(Split::in_space(&corners));
        }
        Split::new(self.shape(cell), &corners)
    }

    /// The simplices of a cell, as pieces.
    pub(crate) fn pieces(&self, cell: usize, chart: &Chart, visit: &mut dyn FnMut(Piece)) {
        let mut emit = |corners: [&Vector; 4]| {
            let offsets = corners.map(|&corner| sub(corner, *corners[0]));
            if self.is_in_space {
                let measure = Shape::ALL[self.dimension].measure(&offsets);
                return visit(
                    Piece::new(self.dimension, *corners[0], offsets, measure).turned(chart),
                );
            }
            let determinant = adjugate(self.dimension, [offsets[1], offsets[2], offsets[3]]).0;
            let measure = determinant.abs() / [1.0, 2.0, 6.0][self.dimension - 1];
            visit(Piece::new(self.dimension, *corners[0], offsets, measure).through(chart));
        };
        match self.simplex(cell) {
            [NONE, ..] => {
                self.split(cell).iter().for_each(|s| (0..s.len()).for_each(|i| emit(s.simplex(i))))
            }
            corners => emit(corners.map(|corner| &self.points[corner as usize])),
        }
    }

    /// Turns the cells into the chart's axes and checks that each can be split.
    pub(super) fn place(&mut self, chart: &Chart) -> Result<()> {
        if chart.turn != 0 {
            self.points.iter_mut().for_each(|point| point.rotate_left(chart.turn.into()));
        }
        self.find_boxes(chart);
        if self.corners.width == self.dimension + 1 || self.is_in_space {
            return Ok(());
        }
        let tangled = map_parts((0..self.len()).step_by(SHARE), |first| {
            (first..self.len().min(first + SHARE))
                .find(|&cell| self.simplex(cell)[0] == NONE && self.split(cell).is_none())
        });
        tangled.into_iter().flatten().next().map_or(Ok(()), |cell| {
            let (shape, id) = (self.shape(cell), self.ids[cell]);
            Err(error!(Invalid, "{shape} {id} is not convex and cannot be split into simplices"))
        })
    }

    pub(crate) fn find_boxes(&mut self, chart: &Chart) {
        self.is_in_space = self.dimension < chart.dimension;
        self.has_margins = chart.contact != Contact::Flat;
        if self.has_margins {
            return self.find_boxes_by(&|cells, cell| {
                cells.corners.prefetch_after(cell, &cells.points, 1);
                let corners = cells.corners.row(cell).iter();
                let own =
                    meshloom_core::Bounds::around(corners.map(|&at| cells.points[at as usize]));
                chart.round_box(own, chart.reach(own))
            });
        }
        // Rounding each vertex once is cheaper, and halves what the cells then read at random.
        let mut rounded = vec![[0; 3]; self.points.len()];
        map_parts(rounded.chunks_mut(SHARE).zip(self.points.chunks(SHARE)), |(rounded, points)| {
            rounded.iter_mut().zip(points).for_each(|(to, &point)| *to = chart.round(point));
        });
        self.boxes = vec![[[0; 3]; 2]; self.len()];
        let Table { width, entries } = &self.corners;
        let shares = self.boxes.chunks_mut(SHARE).zip(entries.chunks(SHARE * width));
        self.bounds = bounds::around(map_parts(shares, |(boxes, rows)| {
            for (cell, (to, row)) in boxes.iter_mut().zip(rows.chunks_exact(*width)).enumerate() {
                for &later in rows.get((cell + 24) * width..(cell + 25) * width).unwrap_or(&[]) {
                    prefetch(rounded.as_ptr().wrapping_add(later as usize));
                }
                let corners = row.iter().filter_map(|&corner| rounded.get(corner as usize));
                *to = bounds::around(corners.map(|&point| [point, point]));
            }
            bounds::around(boxes.iter().copied())
        }));
    }

    /// Gives each cell the box that `of` makes for it.
    pub(crate) fn find_boxes_by(&mut self, of: &(dyn Fn(&Self, usize) -> Bounds + Sync)) {
        let mut boxes = vec![bounds::EMPTY; self.len()];
        let shares = boxes.chunks_mut(SHARE).zip((0..).step_by(SHARE));
        self.bounds = bounds::around(map_parts(shares, |(boxes, first)| {
            boxes.iter_mut().zip(first..).for_each(|(to, cell)| *to = of(self, cell));
            bounds::around(boxes.iter().copied())
        }));
        self.boxes = boxes;
    }

    pub(super) fn pack(&self, chosen: &[u32], out: &mut Vec<u8>) {
        self.dimension.pack(out);
        let vertices = self.corners.pack_rows(chosen, self.points.len(), out);
        out.reserve(16 + 24 * vertices.len() + 8 * chosen.len());
        vertices.len().pack(out);
        vertices.iter().for_each(|&vertex| self.points[vertex as usize].pack(out));
        chosen.len().pack(out);
        chosen.iter().for_each(|&cell| self.ids[cell as usize].pack(out));
        let facing = chosen.iter().filter_map(|&cell| self.facing.get(cell as usize).copied());
        facing.collect::<Vec<_>>().pack(out);
    }

    pub(super) fn unpack(chart: &Chart, input: &mut Reader<'_>) -> Result<Self> {
        let (dimension, corners) = (input.read()?, Table::unpack(input)?);
        let mut cells = Self::new(dimension, input.read()?, corners, input.read()?);
        cells.facing = input.read()?;
        let is_whole = cells.corners.entries.len() == cells.len() * cells.corners.width;
        ensure!(is_whole, Format, "a message of cells is damaged");
        cells.find_boxes(chart);
        Ok(cells)
    }
}
