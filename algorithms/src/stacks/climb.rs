//! Following columns of cells from the wall, across parts.

use alloc::vec::Vec;

use meshloom_core::vector::{norm, sub};
use meshloom_core::{Cell, Entity, Key, Map, Pack, Reader, Result, Shape};
use meshloom_parallel::{Network, Outbox, Part, link, map_parts};
use meshloom_topology::Topology;

pub(super) struct Rules {
    /// Whether each model entity is a wall. Without it, the boundary is.
    pub classes: Option<Vec<bool>>,
    pub layers: u64,
}

/// Where columns cross, the least goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Column {
    /// Height over width of the first cell, coarsely, so that rounding errors decide nothing.
    aspect: u32,
    side: u8,
    /// The id and the part of the first cell.
    pub base: u64,
    pub home: usize,
}

impl Pack for Column {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.aspect, self.side, self.base, self.home).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (aspect, side, base, home) = input.read()?;
        Ok(Self { aspect, side, base, home })
    }
}

/// A column entering a cell.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub column: Column,
    pub layer: u64,
    pub cell: Cell,
    through: Entity,
}

/// The steps of each local part that belong to a stack.
pub(super) fn find<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    rules: &Rules,
) -> Result<Vec<Vec<Step>>> {
    let starts = map_parts(parts, |part| starts(part, rules));
    let claimed = climb(net, parts, rules, starts.clone(), &|_, _| true)?;
    let winners = map_parts(claimed, |steps| {
        let mut winners = Map::<Cell, (Column, u64)>::default();
        for Step { column, layer, cell, .. } in steps {
            let best = winners.entry(cell).or_insert((column, layer));
            *best = (column, layer).min(*best);
        }
        winners
    });
    climb(net, parts, rules, starts, &|local, step| {
        winners[local].get(&step.cell) == Some(&(step.column, step.layer))
    })
}

fn starts<T: Topology>(part: &Part<T>, rules: &Rules) -> Vec<Step> {
    let (mut starts, mut wall) = (Vec::new(), Vec::new());
    part.for_each_side(|side, first, second| match &rules.classes {
        None if second.is_none() && !part.is_shared(side) => wall.push((side, first)),
        Some(_) if is_wall(part, rules, side) => part.for_each_cell(side, |c| wall.push((side, c))),
        _ => {}
    });
    for (through, cell) in wall {
        let Some((side, exit)) = opposite(part, cell, through) else { continue };
        let height = norm(sub(part.center(through), part.center(exit)));
        let aspect = (1..T::DIMENSION).map(|_| height).product::<f64>() / part.measure(through);
        let aspect = (aspect.abs() as f32).to_bits().saturating_add(1 << 11) >> 12;
        let column = Column { aspect, side: side as u8, base: part.cell_id(cell), home: part.id() };
        starts.push(Step { column, layer: 0, cell, through });
    }
    starts
}

fn is_wall<T: Topology>(part: &Part<T>, rules: &Rules, side: Entity) -> bool {
    rules.classes.as_ref().is_some_and(|classes| classes[part.class(side) as usize])
}

/// The number of `side` in `cell` and the side opposite, if the cell is a layer between the two.
fn opposite<T: Topology>(part: &Part<T>, cell: Cell, side: Entity) -> Option<(usize, Entity)> {
    let shape = part.shape(cell);
    if !matches!(shape, Shape::Prism | Shape::Hexahedron | Shape::Quadrilateral) {
        return None;
    }
    let (local, sides) = (part.orientation(cell, side)?.local, shape.sides());
    let far = sides.iter().find(|far| far.iter().all(|corner| !sides[local].contains(corner)))?;
    Some((local, part.find(&part.corners(cell).select(far))?))
}

type Admit<'a> = &'a (dyn Fn(usize, &Step) -> bool + Sync);

/// Takes every column as far as `admit` lets it, with a round of messages for each part boundary
/// that the longest crosses. A column can be retraced to its wall, so none runs in a circle.
fn climb<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    rules: &Rules,
    mut fronts: Vec<Vec<Step>>,
    admit: Admit,
) -> Result<Vec<Vec<Step>>> {
    let (mut taken, neighbors) = (alloc::vec![Vec::new(); parts.len()], link::neighborhoods(parts));
    while net.any(fronts.iter().any(|front| !front.is_empty()))? {
        let work = parts.iter().zip(fronts).zip(&mut taken).enumerate();
        let crossings = map_parts(work, |(local, ((part, front), taken))| {
            let mut out = Outbox::default();
            for mut step in front {
                while part.part_set_of(step.cell).is_none() && admit(local, &step) {
                    let Some((_, exit)) = opposite(part, step.cell, step.through) else { break };
                    taken.push(step);
                    let Some(next) = leave(part, rules, step, exit, &mut out) else { break };
                    step = next;
                }
            }
            out
        });
        let arrived = parts.iter().zip(net.exchange_neighbors(crossings, &neighbors)?);
        let fresh = arrived.map(|(part, inbox)| {
            Ok(link::records(&inbox)?.into_iter().filter_map(|(_, at)| enter(part, at)).collect())
        });
        fronts = fresh.collect::<Result<_>>()?;
    }
    Ok(taken)
}

/// The next step on this part. A column stops at a side where more than two cells meet.
fn leave<T: Topology>(
    part: &Part<T>,
    rules: &Rules,
    step: Step,
    exit: Entity,
    out: &mut Outbox,
) -> Option<Step> {
    let layer = step.layer + 1;
    if layer >= rules.layers || is_wall(part, rules, exit) {
        return None;
    }
    match (&part.adjacent(exit, T::DIMENSION)[..], part.residence(exit)) {
        (&[a, b], [_]) => {
            let cell = if a == step.cell.into() { b } else { a }.as_cell()?;
            Some(Step { layer, cell, through: exit, ..step })
        }
        ([_], &[a, b]) => {
            (part.key(exit), step.column, layer).pack(out.to(if a == part.id() { b } else { a }));
            None
        }
        _ => None,
    }
}

fn enter<T: Topology>(part: &Part<T>, (key, column, layer): (Key, Column, u64)) -> Option<Step> {
    let through = part.resolve(key)?;
    let [cell] = part.adjacent(through, T::DIMENSION)[..] else { return None };
    Some(Step { column, layer, cell: cell.as_cell()?, through })
}
