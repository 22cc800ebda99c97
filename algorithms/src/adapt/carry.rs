//! Copying the data of the input to the result.
//!
//! What is *intact*, an entity of the input still, takes all its data along. A new cell copies from
//! the old one that holds its centre, a new vertex from the nearest corner of the cell that holds
//! it, and a new edge or face of a feature from one that it descends from. Fields with a basis are
//! interpolated afterwards.

use alloc::{vec, vec::Vec};

use meshloom_core::attached::Attached;
use meshloom_core::{Cell, Key, Kind, Reader, Result, Slot, error};
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::ask::{Answers, Questions, ask, values};
use super::locate::{Input, Probe, locate};
use super::piece::{Origin, Piece};
use super::rebuild::Heirs;

/// By kind and slot: whether the entity has its own data from the input.
pub(super) type Intact = [Vec<bool>; 4];

/// The old and new parts of a rank.
pub(super) struct Carrier<'a, T: Topology> {
    pub net: Network<'a>,
    pub old: &'a [Part<T>],
    pub inputs: &'a [Input<'a>],
    pub new: &'a mut [Part<T>],
    pub pieces: &'a mut [Piece],
}

impl<T: Topology> Carrier<'_, T> {
    /// Collective. The origin of each altered cell becomes the cell that holds its centre, if the
    /// columns of `template` have any use for that.
    pub fn copy(&mut self, template: &Attached, heirs: Vec<Heirs>) -> Result<Vec<Intact>> {
        if template.is_dense(Kind::Cell) {
            find_hosts(self.net, self.inputs, self.pieces)?;
        }
        let mut intact = map_parts(self.pieces.iter().zip(&*self.new), |(piece, new)| {
            let mut intact = Kind::ALL.map(|kind| vec![false; new.slot_count(kind)]);
            intact[0]
                .iter_mut()
                .zip(&piece.nodes)
                .for_each(|(is, node)| *is = node.origin != Origin::NONE);
            intact[3].fill(true);
            intact[3]
                .iter_mut()
                .zip(&piece.cells().lineages)
                .for_each(|(is, l)| *is = !l.origin.is_altered());
            intact
        });
        for kind in Kind::ALL {
            let questions = map_parts(self.pieces.iter().zip(&heirs), |(piece, heirs)| {
                sources(piece, heirs, kind)
            });
            let old = self.old;
            let answers = ask(self.net, questions, &|local, slots| {
                Ok(packed(
                    old[local].attached(),
                    kind,
                    values::<u32>(slots).map(|slot| slot as usize).collect(),
                ))
            })?;
            self.take(kind, answers)?;
        }
        for &kind in Mesh::<T>::MIDDLE_KINDS.iter().filter(|&&kind| template.is_dense(kind)) {
            self.copy_sides_of_intact_cells(kind, &mut intact)?;
        }
        Ok(intact)
    }

    fn take(&mut self, kind: Kind, answers: Vec<Vec<Answers>>) -> Result<()> {
        let taken = map_parts(self.new.iter_mut().zip(answers), |(new, answers)| {
            answers.iter().try_for_each(|answers| {
                let slots: Vec<_> = answers.numbers.iter().map(|&slot| slot as usize).collect();
                new.mesh_mut().attached_mut().unpack_slots(
                    kind,
                    &slots,
                    &mut Reader::new(&answers.bytes),
                )
            })
        });
        self.net.agree(taken.into_iter().collect())
    }

    fn copy_sides_of_intact_cells(&mut self, kind: Kind, intact: &mut [Intact]) -> Result<()> {
        let each = self.new.iter().zip(&*self.pieces).zip(intact);
        let questions = map_parts(each, |((new, piece), [_, edges, faces, cells])| {
            let (mut questions, done) =
                (Questions::default(), if kind == Kind::Edge { edges } else { faces });
            for cell in (0..cells.len()).filter(|&cell| cells[cell]) {
                let part = piece
                    .cells()
                    .lineages
                    .get(cell)
                    .map_or(new.id(), |lineage| lineage.origin.part());
                new.for_each_below(Cell::new(cell).into(), kind as usize, |entity| {
                    if let Some(slot) = new.index(entity).filter(|&slot| !done[slot]) {
                        done[slot] = true;
                        questions.put(part, new.key(entity), slot);
                    }
                });
            }
            questions
        });
        let old = self.old;
        let answers = ask(self.net, questions, &|local, keys| {
            let slot = |key: Key| {
                let slot = old[local].resolve(key).and_then(|entity| old[local].index(entity));
                slot.ok_or_else(|| error!(Invalid, "adaptation lost track of {key}"))
            };
            Ok(packed(old[local].attached(), kind, values(keys).map(slot).collect::<Result<_>>()?))
        })?;
        self.take(kind, answers)
    }

    /// Collective. Gives each new vertex the dense data of the nearest corner of its cell, and
    /// returns those cells.
    pub fn copy_to_new_vertices(&mut self) -> Result<Vec<(Vec<Probe>, Vec<u32>)>> {
        let (mut probes, vertices): (Vec<_>, Vec<_>) =
            map_parts(&*self.pieces, vertex_probes).into_iter().unzip();
        locate(self.net, self.inputs, &mut probes)?;
        let questions = map_parts(probes.iter().zip(&vertices), |(probes, vertices)| {
            let mut questions = Questions::default();
            probes
                .iter()
                .zip(vertices)
                .for_each(|(&p, &vertex)| questions.put(p.cell.part(), p, vertex as usize));
            questions
        });
        let (old, inputs) = (self.old, self.inputs);
        let answers = ask(self.net, questions, &|local, probes| {
            let nearest = |Probe { point, cell }| {
                let (background, cell) = (&inputs[local].background, cell.slot);
                let weights = background.spot(cell, point).weights;
                let corner = (1..=background.dimension)
                    .fold(0, |a, b| if weights[b] > weights[a] { b } else { a });
                background.cells[cell as usize][corner] as usize
            };
            Ok(packed(old[local].attached(), Kind::Vertex, values(probes).map(nearest).collect()))
        })?;
        self.take(Kind::Vertex, answers)?;
        for (new, vertices) in self.new.iter_mut().zip(&vertices) {
            let attached = new.mesh_mut().attached_mut();
            vertices
                .iter()
                .for_each(|&vertex| attached.clear(Slot::new(Kind::Vertex, vertex as usize)));
        }
        Ok(probes.into_iter().zip(vertices).collect())
    }
}

fn packed(attached: &Attached, kind: Kind, slots: Vec<usize>) -> Vec<u8> {
    let mut out = Vec::new();
    attached.pack_slots(kind, &slots, &mut out);
    out
}

/// The slots of the input that the entities of `kind` copy from.
fn sources(piece: &Piece, heirs: &Heirs, kind: Kind) -> Questions {
    let mut questions = Questions::default();
    let mut put = |slot: usize, origin: Origin| {
        if origin != Origin::NONE {
            questions.put(origin.part(), origin.slot, slot);
        }
    };
    match kind {
        Kind::Vertex => {
            piece.nodes.iter().enumerate().for_each(|(slot, node)| put(slot, node.origin))
        }
        Kind::Cell => {
            piece.cells().lineages.iter().enumerate().for_each(|(slot, l)| put(slot, l.origin))
        }
        _ => {}
    }
    heirs[kind as usize].iter().for_each(|&(origin, slot)| put(slot as usize, origin));
    questions
}

fn find_hosts(net: Network, inputs: &[Input], pieces: &mut [Piece]) -> Result<()> {
    let mut probes = map_parts(&*pieces, |piece| {
        let altered =
            piece.cells().lineages.iter().enumerate().filter(|(_, l)| l.origin.is_altered());
        altered
            .map(|(cell, lineage)| Probe { point: piece.center(cell), cell: lineage.origin })
            .collect()
    });
    locate(net, inputs, &mut probes)?;
    for (piece, probes) in pieces.iter_mut().zip(probes) {
        let altered =
            piece.simplices[piece.dimension].lineages.iter_mut().filter(|l| l.origin.is_altered());
        altered.zip(probes).for_each(|(lineage, probe)| lineage.origin = probe.cell.altered());
    }
    Ok(())
}

/// The new vertices, each from the origin of one of its cells.
fn vertex_probes(piece: &Piece) -> (Vec<Probe>, Vec<u32>) {
    let mut is_wanted: Vec<_> =
        piece.nodes.iter().map(|node| node.origin == Origin::NONE).collect();
    let (mut probes, mut vertices) = (Vec::new(), Vec::new());
    for (cell, lineage) in
        piece.cells().lineages.iter().enumerate().filter(|(_, l)| l.origin.is_altered())
    {
        for &vertex in piece.cell(cell) {
            if core::mem::take(&mut is_wanted[vertex as usize]) {
                probes.push(Probe {
                    point: piece.points[vertex as usize].position,
                    cell: lineage.origin,
                });
                vertices.push(vertex);
            }
        }
    }
    (probes, vertices)
}
