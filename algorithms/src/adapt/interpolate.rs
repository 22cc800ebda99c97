//! Giving each new node of a field the value that the old function has there.

use alloc::vec::Vec;

use meshloom_core::attached::{Attached, ColumnId, Schema};
use meshloom_core::basis::{Basis, ShapeFunctions};
use meshloom_core::vector::{add, scale, sub};
use meshloom_core::{Cell, Field, Kind, Result, Scalar, Shape, Slot};
use meshloom_parallel::{Part, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::ask::{Questions, ask, values};
use super::carry::{Carrier, Intact};
use super::locate::{Input, Probe, locate};
use super::piece::Piece;

/// A node of a discontinuous field is looked for this share of the way to the centre of its cell.
const INSET: f64 = 1e-3;

/// The new nodes of one basis on one part.
#[derive(Default)]
struct Nodes {
    probes: Vec<Probe>,
    /// The slot of each, and its position among the nodes there.
    places: Vec<(Slot, usize)>,
}

/// The basis of a column that can be interpolated.
pub(super) fn basis_of<T: Topology>(schema: &Schema) -> Option<Basis> {
    let is_real = matches!(&*schema.value.0, "f32" | "f64");
    Mesh::<T>::basis_of(schema).filter(|_| is_real && schema.is_field())
}

impl<T: Topology> Carrier<'_, T> {
    /// Collective. The `bounded` field is never extrapolated, so that a metric stays one.
    pub fn interpolate(
        &mut self,
        template: &Attached,
        intact: &[Intact],
        bounded: Option<ColumnId>,
    ) -> Result<()> {
        if !template.is_dense(Kind::Vertex)
            && template.columns().all(|(_, c)| basis_of::<T>(c.schema()).is_none())
        {
            return Ok(());
        }
        let at_vertices = self.copy_to_new_vertices()?;
        let fields = template
            .columns()
            .filter_map(|(id, column)| Some((basis_of::<T>(column.schema())?, id)));
        let mut fields: Vec<_> = fields.filter(|(basis, _)| basis.degree() > 0).collect();
        while let Some(&(basis, _)) = fields.first() {
            let mut nodes = self.nodes(basis, intact)?;
            for (nodes, (probes, vertices)) in
                nodes.iter_mut().zip(&at_vertices).filter(|_| basis.is_continuous())
            {
                nodes.probes.extend(probes);
                nodes
                    .places
                    .extend(vertices.iter().map(|&v| (Slot::new(Kind::Vertex, v as usize), 0)));
            }
            for (_, id) in fields.extract_if(.., |field| field.0 == basis) {
                self.evaluate(template.column(id)?.schema(), id, &nodes, bounded == Some(id))?;
            }
        }
        Ok(())
    }

    /// The new nodes, but for those of a continuous basis on vertices.
    fn nodes(&self, basis: Basis, intact: &[Intact]) -> Result<Vec<Nodes>> {
        let shape = [Shape::Line, Shape::Triangle, Shape::Tetrahedron][T::DIMENSION - 1];
        let functions = ShapeFunctions::new(basis, shape)?;
        let each = self.new.iter().zip(&*self.pieces).zip(intact);
        let listed =
            map_parts(each, |((new, piece), intact)| list_nodes(new, piece, intact, &functions));
        let (mut all, mut probes): (Vec<Nodes>, Vec<_>) =
            self.net.agree(listed.into_iter().collect())?;
        locate(self.net, self.inputs, &mut probes)?;
        for (nodes, found) in all.iter_mut().zip(probes) {
            nodes.probes.iter_mut().zip(found).for_each(|(probe, found)| probe.cell = found.cell);
        }
        Ok(all)
    }

    fn evaluate(
        &mut self,
        schema: &Schema,
        id: ColumnId,
        nodes: &[Nodes],
        is_bounded: bool,
    ) -> Result<()> {
        let questions = map_parts(nodes, |nodes| {
            let mut questions = Questions::default();
            nodes
                .probes
                .iter()
                .enumerate()
                .for_each(|(number, &p)| questions.put(p.cell.part(), p, number));
            questions
        });
        let (old, inputs, is_single) = (self.old, self.inputs, schema.value.0 == "f32");
        let answers = ask(self.net, questions, &|local, probes| match is_single {
            true => sample(&old[local], &inputs[local], Field::<f32>::of(id), probes, is_bounded),
            false => sample(&old[local], &inputs[local], Field::<f64>::of(id), probes, is_bounded),
        })?;
        let size = schema.layout.components() * schema.initial.len();
        for ((new, nodes), answers) in self.new.iter_mut().zip(nodes).zip(answers) {
            let column = new.mesh_mut().attached_mut().column_mut(id)?;
            for (&number, value) in
                answers.iter().flat_map(|a| a.numbers.iter().zip(a.bytes.chunks_exact(size)))
            {
                let (slot, rank) = nodes.places[number as usize];
                let start = slot.index * column.stride(slot.kind) + rank * size;
                column.bytes_mut(slot.kind)[start..][..size].copy_from_slice(value);
            }
        }
        Ok(())
    }
}

/// The nodes, and where to look for each.
fn list_nodes<T: Topology>(
    new: &Part<T>,
    piece: &Piece,
    intact: &Intact,
    functions: &ShapeFunctions,
) -> Result<(Nodes, Vec<Probe>)> {
    let is_continuous = functions.basis().is_continuous();
    let first = if is_continuous { T::DIMENSION + 1 } else { 0 };
    let (mut nodes, mut sought) = (Nodes::default(), Vec::new());
    let (mut done, mut maps) = (intact.clone(), new.cell_maps());
    let cells =
        piece.cells().lineages.iter().enumerate().filter(|_| functions.nodes().len() > first);
    for (cell, lineage) in cells.filter(|(_, lineage)| lineage.origin.is_altered()) {
        let (map, before) = (maps.of(Cell::new(cell))?, nodes.places.len());
        let places = new.node_places(Cell::new(cell).into(), functions);
        for (node, (slot, rank)) in functions.nodes().iter().zip(places).skip(first) {
            if !done[slot.kind as usize][slot.index] {
                let point = map.position(node.point);
                let inset = if is_continuous {
                    [0.0; 3]
                } else {
                    scale(sub(piece.center(cell), point), INSET)
                };
                nodes.probes.push(Probe { point, cell: lineage.origin });
                nodes.places.push((slot, rank));
                sought.push(Probe { point: add(point, inset), cell: lineage.origin });
            }
        }
        nodes.places[before..]
            .iter()
            .for_each(|(slot, _)| done[slot.kind as usize][slot.index] = true);
    }
    Ok((nodes, sought))
}

/// The values of `field` at the `probes`, as its column holds them.
fn sample<T: Topology, V: Scalar>(
    old: &Part<T>,
    input: &Input,
    field: Field<V>,
    probes: &[u8],
    is_bounded: bool,
) -> Result<Vec<u8>> {
    let (mut evaluator, mut out) = (old.evaluator(field)?, Vec::new());
    let mut maps = old.curved_basis().filter(|_| !is_bounded).map(|_| old.cell_maps());
    for Probe { point, cell } in values(probes) {
        let (spot, cell) = (input.background.spot(cell.slot, point), Cell::new(cell.slot as usize));
        let [_, x, y, z] = if is_bounded { spot.clamped() } else { spot.weights };
        let curved =
            maps.as_mut().map(|maps| maps.of(cell).map(|map| map.inverse(point))).transpose()?;
        for &value in evaluator.value(cell, curved.flatten().unwrap_or([x, y, z]))? {
            out.extend_from_slice(bytemuck::bytes_of(&V::nearest(value)));
        }
    }
    Ok(out)
}
