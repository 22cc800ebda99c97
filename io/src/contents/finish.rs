//! The last step of every reader.

use meshloom_core::{Result, ensure};

use super::{
    Contents,
    column::{Column, Role},
};
use crate::limits::{Allowance, MOST_COLUMNS, MOST_SPARE_PARTS};

impl Contents {
    /// Checks what no single record shows, and drops unused points.
    pub fn finish(mut self, file_size: usize) -> Result<Self> {
        let cells = self.elements[self.dimension()].len();
        ensure!(self.dimension() > 0, Format, "the file has no lines, surfaces or solids");
        ensure!(
            self.part_count <= cells + MOST_SPARE_PARTS,
            Format,
            "{} parts are too many for {cells} cells",
            self.part_count
        );
        self.drop_unused_points();
        ensure!(
            self.columns.len() <= MOST_COLUMNS,
            Overflow,
            "the file has more than {MOST_COLUMNS} arrays of data"
        );
        let full_size =
            |column: &Column| self.count(column.dimension).saturating_mul(8 * column.width);
        let size = self.columns.iter().map(full_size).fold(0, usize::saturating_add);
        Allowance::of(file_size).spend(size)?;
        let mut is_corner = Vec::new();
        if self.is_higher_order() {
            is_corner.resize(self.points.len(), false);
            let corners = self.elements.iter().flat_map(|elements| &elements.corners);
            corners.for_each(|&point| is_corner[point] = true);
            self.notice_lost_nodes(&is_corner);
        }
        self.notice_changed_values(&is_corner);
        Ok(self)
    }

    /// A field has an `f64` on every entity, whatever the file has. `is_corner` is empty if all
    /// points are.
    fn notice_changed_values(&mut self, is_corner: &[bool]) {
        let mut notices = Vec::new();
        for column in self.columns.iter().filter(|column| column.role == Role::Field) {
            let name = &column.name;
            let covered = column.covered(self.count(column.dimension));
            if covered.contains(&false) && (column.dimension > 0 || covered != is_corner) {
                notices.push(format!("{name:?} has no values on some entities; they are 0 there"));
            }
            if !column.number.fits_reals(&column.bytes) {
                notices
                    .push(format!("{name:?} has integers past 2^53, which may have been rounded"));
            }
        }
        notices.into_iter().for_each(|notice| self.notice(notice));
    }

    /// A mesh has one basis, and a label has no nodes but the corners.
    fn notice_lost_nodes(&mut self, is_corner: &[bool]) {
        let (basis, highest) = self.common_basis();
        if basis.degree() < highest {
            let degree = basis.degree();
            self.notice(format!("cells of order {highest} were read at order {degree}, the highest that pyramids have"));
        }
        let (cells, count) = (&self.elements[self.dimension()], is_corner.len());
        let is_lost = |column: &&Column| {
            let (values, width) = (column.full_reals(count), column.width);
            let row = |point: &usize| &values[point * width..][..width];
            cells.iter().enumerate().any(|(cell, corners)| {
                let mut others = cells.higher.get(cell).1.iter();
                others.any(|other| corners.iter().all(|corner| row(corner) != row(other)))
            })
        };
        let labels = self
            .columns
            .iter()
            .filter(|c| (c.role, c.dimension) == (Role::Field, 0) && c.is_label());
        let lost: Vec<_> = labels.filter(is_lost).map(|column| column.name.clone()).collect();
        for name in lost {
            self.notice(format!("{name:?} is a label, and keeps its values on corners alone"));
        }
    }
}
