//! Rows of data as they travel: for each column a byte that says if there are values, and room for
//! them.

use meshloom_core::Result;
use meshloom_parallel::Network;

use super::directory::Route;
use crate::contents::column::Column;

pub(crate) fn size(column: &Column) -> usize {
    1 + column.row_size()
}

/// A row of `size` bytes for each holder.
pub(crate) struct Table {
    pub bytes: Vec<u8>,
    pub size: usize,
}

impl Table {
    pub fn of(columns: &[&Column], count: usize) -> Self {
        let whole = columns.iter().copied().map(size).sum();
        let (mut bytes, mut start) = (vec![0; count * whole], 0);
        for column in columns {
            for (holder, row) in column.rows() {
                let room = &mut bytes[holder * whole + start..][..=row.len()];
                room[0] = 1;
                room[1..].copy_from_slice(row);
            }
            start += size(column);
        }
        Self { bytes, size: whole }
    }

    pub fn row(&self, holder: usize) -> &[u8] {
        &self.bytes[holder * self.size..][..self.size]
    }

    /// Takes the rows of one column along `from` to their homes, which have `places`, and gives those
    /// of the names on `to`. The last values for a name count. Collective.
    pub fn relay(&self, net: Network, from: &Route, places: usize, to: &Route) -> Result<Self> {
        let (size, mut table) = (self.size, vec![0; places * self.size]);
        from.put(net, (&self.bytes, size), &mut |place, row| {
            if row[0] != 0 {
                table[place * size..][..size].copy_from_slice(row);
            }
        })?;
        Ok(Self { bytes: to.get_bytes(net, (&table, size))?, size })
    }
}

/// Gives `holder` the values that are in a row of these columns.
#[inline]
pub(crate) fn push(columns: &mut [Column], holder: usize, mut row: &[u8]) {
    for column in columns {
        if let Some([1, values @ ..]) = row.split_off(..size(column)) {
            column.push(holder, values);
        }
    }
}
