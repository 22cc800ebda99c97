//! `$NodeData`, `$ElementData` and `$ElementNodeData`, which Gmsh calls views.

use meshloom_core::{Result, ensure};

use super::{
    nodal,
    read::Parser,
    view_list::{Header, View, string},
};
use crate::{
    contents::column::Number,
    read::{
        scan::Encoding,
        summary::{shape_bits, shapes_in},
    },
};

impl Parser<'_> {
    pub(super) fn data(&mut self, section: &[u8]) -> Result<()> {
        let (on_nodes, on_corners) = (section == b"NodeData", section == b"ElementNodeData");
        let header = self.views.begin(&mut self.input)?;
        self.input.fitting(header.rows as u64, 2)?;
        if !on_nodes {
            self.number_elements();
        }
        let (mut row, mut current, top) = (Vec::new(), None, self.out.dimension());
        for _ in 0..header.rows {
            let holder = self.holder(on_nodes)?;
            let nodes = if on_corners { self.small_size()? } else { 1 };
            row.clear();
            for _ in 0..self.input.fitting(nodes, header.components)? * header.components {
                row.push(self.input.real()?);
            }
            let Some((dimension, index)) = holder else { continue };
            // A view has to cover every element for some readers, so we fill it out with NaN.
            if row.is_empty() || (!on_nodes && dimension < top && row.iter().all(|x| x.is_nan())) {
                continue;
            }
            if !on_nodes && dimension == 0 {
                self.out.notice(format!(
                    "the values of {:?} on point elements were left out",
                    header.name
                ));
                continue;
            }
            let is_nodal = on_corners && dimension == top;
            if on_corners && !is_nodal {
                self.fit_to_corners(&mut row, (dimension, index), &header)?;
            }
            let key = (dimension, if is_nodal { header.components } else { row.len() }, is_nodal);
            let view = match current {
                Some((current, view)) if current == key => view,
                _ => current.insert((key, self.views.view(&header, key))).1,
            };
            view.map_or(Ok(()), |view| self.add_row(view, index, &row, &header))?;
        }
        Ok(())
    }

    fn add_row(&mut self, view: usize, holder: usize, row: &[f64], header: &Header) -> Result<()> {
        let View { column, nodal, .. } = &mut self.views.all[view];
        let Some(nodal) = nodal else {
            column.push(holder, bytemuck::cast_slice(row));
            return Ok(());
        };
        let (cells, schemes) =
            (&self.out.elements[column.dimension], self.views.schemes.get(&header.scheme));
        if !nodal.push(cells, holder, (row, header.components), schemes, &mut self.allowance)? {
            self.out.notice(format!(
                "no basis has the nodes of {:?}, so it keeps its values at corners alone",
                header.name
            ));
        }
        Ok(())
    }

    /// This section is text even in a binary file.
    pub(super) fn interpolation_scheme(&mut self) -> Result<()> {
        self.input.peek();
        let name = string(&mut self.input);
        self.views.schemes.insert(name, nodal::read_schemes(&mut self.input)?);
        Ok(())
    }

    /// Binary data sections hold tags and counts in 4 bytes in every version.
    pub(super) fn small_size(&mut self) -> Result<u64> {
        match self.input.encoding {
            Encoding::Text => self.input.size(),
            Encoding::Binary { .. } => Ok(self.input.int()?.cast_unsigned().into()),
        }
    }

    /// Reads a tag, and gives the dimension and index that it stands for.
    fn holder(&mut self, on_nodes: bool) -> Result<Option<(usize, usize)>> {
        let tag = self.small_size()?;
        let holder = match on_nodes {
            true => self.nodes.get(tag).map(|index| (0, index)),
            false => self.views.tags.get(tag).map(|position| self.views.elements[position]),
        };
        if holder.is_none() {
            self.out.notice("data on nodes or elements that are not in the mesh was left out");
        }
        Ok(holder)
    }

    fn number_elements(&mut self) {
        let views = &mut self.views;
        for (dimension, tags) in self.element_tags.iter().enumerate() {
            for (index, &tag) in tags.iter().enumerate().skip(views.numbered[dimension]) {
                // Some converters number each dimension from 1. The cells are then what is meant.
                match views.tags.push(tag) {
                    Some(position) => views.elements[position] = (dimension, index),
                    None => views.elements.push((dimension, index)),
                }
            }
            views.numbered[dimension] = tags.len();
        }
    }

    /// Keeps the values at the corners of an edge or face, which come first.
    fn fit_to_corners(
        &mut self,
        row: &mut Vec<f64>,
        (dimension, index): (usize, usize),
        header: &Header,
    ) -> Result<()> {
        let (shape, nodes) =
            (self.out.elements[dimension].shapes[index], row.len() / header.components);
        ensure!(
            nodes == 1 || nodes >= shape.corner_count(),
            Format,
            "a {shape} has values at {nodes} nodes"
        );
        if nodes > shape.corner_count() {
            self.out.notice(format!(
                "on edges and faces, {:?} keeps its values at corners alone",
                header.name
            ));
        }
        row.truncate(header.components * shape.corner_count());
        Ok(())
    }

    /// Makes the views columns.
    pub(super) fn collect_views(&mut self) -> Result<()> {
        self.out.times = self.views.times.values().copied().collect();
        let (views, top) = (std::mem::take(&mut self.views.all), self.out.dimension());
        let lower =
            views.iter().map(|view| &view.column).filter(|own| (1..top).contains(&own.dimension));
        let lower: std::collections::BTreeSet<_> =
            lower.map(|column| column.name.clone()).collect();
        for View { mut column, nodal, .. } in views {
            if let Some(nodal) = nodal {
                let cells = &self.out.elements[column.dimension];
                let shapes = shapes_in(shape_bits(cells.shapes.iter().copied()));
                let (basis, is_whole) = nodal.basis(cells, &shapes);
                column = nodal.column(
                    &column.name,
                    cells,
                    (basis, column.width),
                    &shapes,
                    &mut self.allowance,
                )?;
                if !is_whole {
                    self.out.notice(format!(
                        "{:?} was read at order 2, the highest that pyramids have",
                        column.name
                    ));
                }
            }
            // Data on sides alone is filled out on the cells too.
            let is_blank = || Number::F64.reals(&column.bytes).iter().all(|x| x.is_nan());
            if !(column.dimension == top && lower.contains(&column.name) && is_blank()) {
                self.out.columns.push(column);
            }
        }
        Ok(())
    }
}
