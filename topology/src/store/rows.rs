//! The entities around each vertex.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::{Array, Index, Result, Storage};

use super::{check_range, truncate};
use crate::threads::{free_threads, join};

/// Compressed rows that can grow. A full row moves to the end of the pool, and the pool is
/// repacked once it is half waste, so a change costs amortised constant time. Rows are ascending.
#[derive(Clone, Default)]
pub(crate) struct Rows<S: Storage> {
    /// Start, length and capacity. Vertices beyond the last head have empty rows.
    heads: S::Array<[S::Index; 3]>,
    pool: S::Array<S::Index>,
    entries: usize,
}

impl<S: Storage> Rows<S> {
    #[inline(always)]
    pub fn row(&self, vertex: usize) -> &[S::Index] {
        let Some(&[start, length, _]) = self.heads.get(vertex) else { return &[] };
        &self.pool[start.get()..start.get() + length.get()]
    }

    /// What the rows of `a` and `b` have in common, ascending.
    #[inline]
    pub fn common(&self, a: usize, b: usize) -> impl Iterator<Item = usize> {
        let (a, b, mut i, mut j) = (self.row(a), self.row(b), 0, 0);
        // The row of a hub is searched, since walking it for each of its edges would be quadratic.
        let uneven = a.len().abs_diff(b.len()) > 128;
        core::iter::from_fn(move || {
            loop {
                if uneven {
                    (i, j) = skip(a, b, i, j)?;
                }
                let (x, y) = (*a.get(i)?, *b.get(j)?);
                i += usize::from(x <= y);
                j += usize::from(y <= x);
                if x == y {
                    return Some(x.get());
                }
            }
        })
    }

    /// The length of all rows together.
    pub fn entries(&self) -> usize {
        self.entries
    }

    /// Lists each item, last, around those of its corners that are below `vertex_count`. Rows that
    /// are new get exactly the room they need. After a failure some of the items may be listed.
    pub fn insert(
        &mut self,
        vertex_count: usize,
        items: impl Iterator<Item = (usize, impl Iterator<Item = usize>)> + Clone + Sync,
    ) -> Result<()> {
        let known = self.heads.len();
        let mut counts = alloc::vec![S::Index::default(); vertex_count.saturating_sub(known)];
        for (item, corners) in items.clone() {
            for vertex in corners {
                match counts.get_mut(vertex.wrapping_sub(known)) {
                    Some(count) => *count = S::Index::new(count.get() + 1),
                    None if vertex < known => self.push(vertex, item)?,
                    None => {}
                }
            }
        }
        if counts.is_empty() {
            return Ok(());
        }
        let total = counts.iter().map(|count| count.get()).sum();
        let first = self.claim(total)?;
        self.heads.try_resize(vertex_count, Default::default())?;
        let (mut next, mut start) = (counts, 0);
        for (head, next) in self.heads[known..].iter_mut().zip(&mut next) {
            *head = [S::Index::new(first + start), *next, *next];
            start += core::mem::replace(next, S::Index::new(start)).get();
        }
        self.entries += total;
        let (cells, pool) = (total / 4, &mut self.pool[first..]);
        let mut places = Places { first: known, next, pool };
        if free_threads(cells) > 1 {
            let [mut low, mut high] = places.halves();
            join(cells, || low.fill(items.clone()), || high.fill(items.clone()));
        } else {
            places.fill(items);
        }
        Ok(())
    }

    /// [`insert`](Self::insert) for consecutive items with `N` of the `corners` each.
    pub fn insert_all<const N: usize>(
        &mut self,
        vertex_count: usize,
        items: Range<usize>,
        corners: &[S::Index],
    ) -> Result<()> {
        let rows =
            corners.as_chunks::<N>().0.iter().map(|row| row.iter().map(|corner| corner.get()));
        self.insert(vertex_count, items.zip(rows))
    }

    fn push(&mut self, vertex: usize, item: usize) -> Result<()> {
        if self.heads[vertex][1] == self.heads[vertex][2] {
            self.widen(vertex)?;
        }
        let [start, length, _] = &mut self.heads[vertex];
        self.pool[start.get() + length.get()] = S::Index::new(item);
        *length = S::Index::new(length.get() + 1);
        self.entries += 1;
        Ok(())
    }

    /// Restores the order of a row after an old item was inserted.
    pub fn sort(&mut self, vertex: usize) {
        let [start, length, _] = self.heads[vertex].map(Index::get);
        self.pool[start..start + length].sort_unstable();
    }

    /// Moves a row to where it has more room.
    #[cold]
    fn widen(&mut self, vertex: usize) -> Result<()> {
        let length = self.heads[vertex][1].get();
        let capacity = length + length / 2 + 2;
        let start = self.claim(capacity)?;
        let old = self.heads[vertex][0].get();
        self.pool.copy_within(old..old + length, start);
        self.heads[vertex] = [start, length, capacity].map(S::Index::new);
        Ok(())
    }

    /// The start of `count` fresh places in the pool.
    fn claim(&mut self, count: usize) -> Result<usize> {
        let extend = |pool: &mut S::Array<S::Index>| {
            let start = pool.len();
            check_range::<S::Index>(start + count)?;
            pool.try_resize(start + count, S::Index::NONE).map(|()| start)
        };
        // The heads count too, or sparse rows would pay for a pass over them too often.
        let wasteful = self.pool.len() > 2 * self.entries + self.heads.len() + 64;
        if !wasteful && let Ok(start) = extend(&mut self.pool) {
            return Ok(start);
        }
        self.repack();
        extend(&mut self.pool)
    }

    fn repack(&mut self) {
        let mut packed = Vec::with_capacity(self.entries);
        for vertex in 0..self.heads.len() {
            let start = packed.len();
            packed.extend_from_slice(self.row(vertex));
            let length = packed.len() - start;
            self.heads[vertex] = [start, length, length].map(S::Index::new);
        }
        self.pool[..packed.len()].copy_from_slice(&packed);
        truncate(&mut self.pool, packed.len());
    }

    /// Keeps the items around `vertex` that pass.
    pub fn retain(&mut self, vertex: usize, keep: impl Fn(usize) -> bool) {
        let Some(head) = self.heads.get_mut(vertex) else { return };
        let (row, mut kept) = (&mut self.pool[head[0].get()..][..head[1].get()], 0);
        for position in 0..row.len() {
            row[kept] = row[position];
            kept += usize::from(keep(row[position].get()));
        }
        self.entries -= row.len() - kept;
        head[1] = S::Index::new(kept);
    }

    /// Drops the items from `first` on around `vertex`.
    #[inline]
    pub fn drop_from(&mut self, vertex: usize, first: usize) {
        let Some(head) = self.heads.get_mut(vertex) else { return };
        while head[1].get() > 0 && self.pool[head[0].get() + head[1].get() - 1].get() >= first {
            head[1] = S::Index::new(head[1].get() - 1);
            self.entries -= 1;
        }
    }

    /// Drops the rows from `vertex_count` on.
    pub fn truncate(&mut self, vertex_count: usize) {
        let dropped = self.heads.iter().skip(vertex_count);
        self.entries -= dropped.map(|head| head[1].get()).sum::<usize>();
        truncate(&mut self.heads, vertex_count);
    }

    pub fn clear(&mut self) {
        self.truncate(0);
        truncate(&mut self.pool, 0);
    }

    pub fn shrink(&mut self, roomy: bool) {
        if self.pool.len() > self.entries {
            self.repack();
        }
        self.heads.shrink(roomy);
        self.pool.shrink(roomy);
    }

    pub fn heap_bytes(&self) -> usize {
        self.heads.heap_bytes() + self.pool.heap_bytes()
    }
}

/// The new rows of the vertices from `first` on.
struct Places<'a, I> {
    first: usize,
    /// Where in `pool` the next item of each goes.
    next: Vec<I>,
    pool: &'a mut [I],
}

impl<I: Index> Places<'_, I> {
    /// Two parts with as many places each. Both have to read all items, so more would gain little.
    fn halves(mut self) -> [Self; 2] {
        let rows = self.next.partition_point(|next| next.get() <= self.pool.len() / 2) - 1;
        let middle = self.next[rows].get();
        let next = self.next.drain(rows..).map(|next| I::new(next.get() - middle)).collect();
        let (low, high) = self.pool.split_at_mut(middle);
        let second = Self { first: self.first + rows, next, pool: high };
        [Self { first: self.first, next: self.next, pool: low }, second]
    }

    /// Lists `items` around those of their corners that are here.
    #[inline(never)]
    fn fill(&mut self, items: impl Iterator<Item = (usize, impl Iterator<Item = usize>)>) {
        const BURST: usize = 248;
        // The other corners share a last row, which spares a branch.
        let (first, rows) = (self.first, self.next.len());
        self.next.push(I::default());
        let (next, pool) = (&mut self.next[..=rows], &mut *self.pool);
        // On their own, so that the cache misses overlap.
        let mut flush =
            |writes: &[[I; 2]]| writes.iter().for_each(|&[at, item]| pool[at.get()] = item);
        let (mut writes, mut count) = ([[I::NONE; 2]; BURST + 8], 0);
        for (item, corners) in items {
            for row in corners.map(|vertex| vertex.wrapping_sub(first)) {
                let (next, here) = (&mut next[row.min(rows)], usize::from(row < rows));
                writes[count % (BURST + 8)] = [*next, I::new(item)];
                (*next, count) = (I::new(next.get() + here), count + here);
            }
            if count >= BURST {
                flush(&writes[..core::mem::take(&mut count)]);
            }
        }
        flush(&writes[..count]);
    }
}

/// The first places from `i` and `j` on at which two ascending rows can agree.
#[cold]
fn skip<I: Index>(a: &[I], b: &[I], i: usize, j: usize) -> Option<(usize, usize)> {
    let most = *a.get(i)?.max(b.get(j)?);
    Some((i + a[i..].partition_point(|&x| x < most), j + b[j..].partition_point(|&y| y < most)))
}
