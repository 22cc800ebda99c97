//! The *ball* of a vertex: the simplices of one dimension that have it.

use alloc::{vec, vec::Vec};

use super::piece::{Corners, NONE};

#[derive(Clone, Copy, Default)]
struct Row {
    start: usize,
    length: u32,
    room: u32,
}

/// Rows in one array. One that outgrows its room moves to the end.
#[derive(Default)]
pub(super) struct Balls {
    rows: Vec<Row>,
    entries: Vec<u32>,
}

impl Balls {
    /// Each row that is not empty has room for `spare` more.
    pub fn new(vertices: usize, simplices: &[Corners], spare: u32) -> Self {
        let mut rows = vec![Row::default(); vertices];
        for &vertex in simplices.as_flattened().iter().filter(|&&vertex| vertex != NONE) {
            rows[vertex as usize].room += 1;
        }
        let mut end = 0;
        for row in rows.iter_mut().filter(|row| row.room > 0) {
            (row.start, row.room) = (end, row.room + spare);
            end += row.room as usize;
        }
        let mut entries = vec![0; end];
        for (simplex, corners) in (0..).zip(simplices) {
            for &vertex in corners.iter().filter(|&&vertex| vertex != NONE) {
                let row = &mut rows[vertex as usize];
                entries[row.start + row.length as usize] = simplex;
                row.length += 1;
            }
        }
        Self { rows, entries }
    }

    #[inline(always)]
    pub fn of(&self, vertex: u32) -> &[u32] {
        let row = self.rows[vertex as usize];
        &self.entries[row.start..row.start + row.length as usize]
    }

    pub fn add_vertex(&mut self) {
        self.rows.push(Row::default());
    }

    /// A row that needs more room gets at least `usual`.
    #[inline]
    pub fn insert(&mut self, vertex: u32, simplex: u32, usual: u32) {
        let row = &mut self.rows[vertex as usize];
        if row.length == row.room {
            let start = self.entries.len();
            self.entries.extend_from_within(row.start..row.start + row.length as usize);
            (row.start, row.room) = (start, usual.max(row.room + row.room / 2 + 1));
            self.entries.resize(start + row.room as usize, 0);
        }
        self.entries[row.start + row.length as usize] = simplex;
        row.length += 1;
    }

    #[inline]
    pub fn remove(&mut self, vertex: u32, simplex: u32) {
        let row = &mut self.rows[vertex as usize];
        let entries = &mut self.entries[row.start..row.start + row.length as usize];
        let Some(&last) = entries.last() else { return };
        // Without a branch, which would be mispredicted once for each call.
        entries.iter_mut().for_each(|entry| *entry = if *entry == simplex { last } else { *entry });
        row.length -= 1;
    }
}
