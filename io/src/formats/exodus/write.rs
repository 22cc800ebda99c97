//! One file with at most one step, as netCDF with 64-bit offsets.

use std::ops::Range;

use meshloom_core::{Result, Shape, error};
use netcdf_writer::{NcAttrValue, NcWriteOptions};

use super::{
    layout::{Entry, Layout, Table},
    names::{FIELDS_ATTRIBUTE, GROUP_PROPERTY},
    output::{NAME_SIZE, Output, STEP, Written},
    variables::component_name,
};
use crate::contents::{
    Contents,
    column::{Column, Role},
};
use crate::formats::losses::notice_losses;

pub(super) struct Encoded {
    pub bytes: Vec<u8>,
    /// The step is at the end, and has this many bytes.
    pub step_size: usize,
    /// Where the count of steps is.
    pub count_bytes: Range<usize>,
}

/// Fields need a step, so without a `time` theirs is at 0.
pub(super) fn encode(contents: &mut Contents, time: Option<f64>) -> Result<Encoded> {
    let used = |axis: usize| contents.points.iter().any(|point| point[axis] != 0.0);
    let dimension = (contents.dimension()..3)
        .rfind(|&axis| used(axis))
        .map_or(contents.dimension(), |axis| axis + 1);
    let layout = Layout::of(contents, dimension);
    let mut out = Output::default();
    let encoded = out.file(contents, &layout, dimension, time);
    layout.notices.into_iter().chain(out.notices).for_each(|notice| contents.notice(notice));
    notice_losses(contents);
    encoded.map_err(|cause| error!(Overflow, "the mesh does not fit a netCDF file: {cause}"))
}

impl Output {
    fn file(
        &mut self,
        contents: &Contents,
        layout: &Layout,
        dimension: usize,
        time: Option<f64>,
    ) -> Written<Encoded> {
        self.dimensions.insert(STEP.0.into(), self.file.add_unlimited_dimension(STEP.0)?);
        for axis in [("len_string", 33), ("len_line", 81), ("four", 4)] {
            self.dimension(axis)?;
        }
        let fields = |dimension| {
            contents
                .columns
                .iter()
                .filter(move |c| c.role == Role::Field && c.dimension == dimension)
        };
        let [nodal, elemental]: [Vec<_>; 2] =
            [0, contents.dimension()].map(|d| fields(d).collect());
        let time = time.or((nodal.len() + elemental.len() > 0).then_some(0.0));
        self.array("time_whole", &[STEP], time.as_slice())?;
        self.points(contents, dimension)?;
        self.blocks(contents, layout, dimension)?;
        self.sets(layout)?;
        self.nodal_fields(&nodal, contents.points.len())?;
        self.element_fields(&elemental, layout)?;
        self.attributes()?;
        let options =
            if self.is_large { NcWriteOptions::cdf5() } else { NcWriteOptions::offset64() };
        let count_bytes = 4..if self.is_large { 12 } else { 8 };
        Ok(Encoded { bytes: self.file.to_vec(options)?.1, step_size: self.step_size, count_bytes })
    }

    fn attributes(&mut self) -> Written {
        let integer = |value| NcAttrValue::Ints(vec![value]);
        [
            ("api_version", NcAttrValue::Floats(vec![8.03])),
            ("version", NcAttrValue::Floats(vec![8.03])),
            ("floating_point_word_size", integer(8)),
            ("file_size", integer(1)),
            ("maximum_name_length", integer(NAME_SIZE as i32 - 1)),
            // The flags of 64-bit maps, ids and bulk data.
            ("int64_status", integer(if self.is_large { 0x1c00 } else { 0 })),
            ("title", NcAttrValue::Chars("meshloom".into())),
        ]
        .into_iter()
        .try_for_each(|(name, value)| self.file.add_attribute(name, value))
    }

    fn points(&mut self, contents: &Contents, dimension: usize) -> Written {
        let (nodes, axes) = ([("num_nodes", contents.points.len())], &["x", "y", "z"][..dimension]);
        self.names("coor_names", "num_dim", axes)?;
        for (axis, name) in axes.iter().enumerate() {
            let values: Vec<_> = contents.points.iter().map(|point| point[axis]).collect();
            self.array(&format!("coord{name}"), &nodes, &values)?;
        }
        self.numbers(
            "node_num_map",
            &nodes,
            (0..nodes[0].1).map(|i| contents.point_id(i)).collect(),
        )
        .map(drop)
    }

    fn blocks(&mut self, contents: &Contents, layout: &Layout, space_dimension: usize) -> Written {
        let (top, mut ids) = (contents.dimension(), Vec::new());
        let cells = &contents.elements[top];
        let mut spare = (0..cells.len()).map(|cell| cells.id(cell) + 1).max().unwrap_or(0)..;
        let count = self.entries("eb", "num_el_blk", &layout.blocks)?;
        for (i, Entry { rows: table, .. }) in (1..).zip(&layout.blocks) {
            let name = match table.kind.shape {
                Shape::Quadrilateral if space_dimension == 3 => {
                    format!("SHELL{}", table.kind.nodes)
                }
                _ => table.kind.name.into(),
            };
            self.table(["connect", "el"], i, table, name)?;
            let is_cell = table.kind.shape.dimension() == top;
            ids.extend(
                table
                    .elements
                    .iter()
                    .filter_map(|&e| if is_cell { Some(cells.id(e)) } else { spare.next() }),
            );
        }
        self.numbers("elem_num_map", &[("num_elem", ids.len())], ids)?;
        let groups: Vec<_> =
            layout.blocks.iter().map(|block| block.rows.group.unwrap_or(block.number)).collect();
        if layout.blocks.iter().zip(&groups).any(|(block, &group)| block.number != group) {
            let variable = self.array("eb_prop2", &[count], &groups)?;
            self.text(variable, "name", GROUP_PROPERTY.into())?;
        }
        self.entries("ed", "num_ed_blk", &layout.edge_blocks)?;
        for (i, Entry { rows: table, .. }) in (1..).zip(&layout.edge_blocks) {
            self.table(["ebconn", "ed"], i, table, table.kind.name.into())?;
        }
        match layout.edge_blocks.iter().map(|block| block.rows.elements.len()).sum() {
            0 => Ok(()),
            edges => self.dimension(("num_edge", edges)).map(drop),
        }
    }

    fn table(
        &mut self,
        [array, of]: [&str; 2],
        i: usize,
        table: &Table,
        type_name: String,
    ) -> Written {
        let (rows, width) = (format!("num_{of}_in_blk{i}"), format!("num_nod_per_{of}{i}"));
        let axes = [(&*rows, table.elements.len()), (&*width, table.kind.nodes)];
        let variable = self.numbers(
            &format!("{array}{i}"),
            &axes,
            table.nodes.iter().map(|&n| n as u64).collect(),
        )?;
        self.text(variable, "elem_type", type_name)
    }

    fn sets(&mut self, layout: &Layout) -> Written {
        self.entries("ss", "num_side_sets", &layout.side_sets)?;
        for (i, set) in (1..).zip(&layout.side_sets) {
            for (column, array) in ["elem_ss", "side_ss"].into_iter().enumerate() {
                let values = set.rows.iter().map(|row| row[column] as u64).collect();
                self.numbers(
                    &format!("{array}{i}"),
                    &[(&format!("num_side_ss{i}"), set.rows.len())],
                    values,
                )?;
            }
        }
        for ([kind, count, length, array], sets) in [
            (["els", "num_elem_sets", "num_ele_els", "elem_els"], &layout.element_sets),
            (["ns", "num_node_sets", "num_nod_ns", "node_ns"], &layout.node_sets),
        ] {
            self.entries(kind, count, sets)?;
            for (i, set) in (1..).zip(sets) {
                let values = set.rows.iter().map(|&row| row as u64).collect();
                self.numbers(
                    &format!("{array}{i}"),
                    &[(&format!("{length}{i}"), set.rows.len())],
                    values,
                )?;
            }
        }
        Ok(())
    }

    fn nodal_fields(&mut self, fields: &[&Column], count: usize) -> Written {
        self.field_names("nod", fields)?;
        let mut position = 0;
        for field in fields {
            let values = field.number.reals(&field.bytes);
            for component in 0..field.width {
                let own: Vec<_> =
                    values[component..].iter().step_by(field.width).copied().collect();
                position += 1;
                self.array(
                    &format!("vals_nod_var{position}"),
                    &[STEP, ("num_nodes", count)],
                    &own,
                )?;
            }
        }
        Ok(())
    }

    fn element_fields(&mut self, fields: &[&Column], layout: &Layout) -> Written {
        let Some(dimension) = fields.first().map(|field| field.dimension) else { return Ok(()) };
        self.field_names("elem", fields)?;
        let has_cells = |block: &Entry<Table>| block.rows.kind.shape.dimension() == dimension;
        let mut position = 0;
        for field in fields {
            let values = field.number.reals(&field.bytes);
            for component in 0..field.width {
                position += 1;
                for (i, block) in (1..).zip(&layout.blocks).filter(|block| has_cells(block.1)) {
                    let own: Vec<_> = block
                        .rows
                        .elements
                        .iter()
                        .map(|cell| values[cell * field.width + component])
                        .collect();
                    let axes = [STEP, (&format!("num_el_in_blk{i}"), own.len())];
                    self.array(&format!("vals_elem_var{position}eb{i}"), &axes, &own)?;
                }
            }
        }
        let has: Vec<_> = layout
            .blocks
            .iter()
            .flat_map(|block| vec![i32::from(has_cells(block)); position])
            .collect();
        self.array(
            "elem_var_tab",
            &[("num_el_blk", layout.blocks.len()), ("num_elem_var", position)],
            &has,
        )
        .map(drop)
    }

    fn field_names(&mut self, kind: &str, fields: &[&Column]) -> Written {
        if fields.is_empty() {
            return Ok(());
        }
        let names =
            fields.iter().flat_map(|f| (0..f.width).map(|i| component_name(&f.name, i, f.width)));
        let variable = self.names(
            &format!("name_{kind}_var"),
            &format!("num_{kind}_var"),
            &names.collect::<Vec<_>>(),
        )?;
        let stated: Vec<_> =
            fields.iter().map(|f| format!("{} {}", f.width, f.number.name())).collect();
        for field in fields.iter().filter(|field| !field.number.fits_reals(&field.bytes)) {
            self.notices.push(format!(
                "{:?} has integers past 2^53, which may have been rounded",
                field.name
            ));
        }
        self.text(variable, FIELDS_ATTRIBUTE, stated.join(","))
    }
}
