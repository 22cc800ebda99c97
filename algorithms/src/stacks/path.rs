//! The way of a column within one part. This is all that depends on the type of the mesh.

use alloc::vec::Vec;

use meshloom_core::vector::{norm, sub};
use meshloom_core::{Cell, Entity, Key, Pack, Shape};
use meshloom_parallel::{Outbox, Part};
use meshloom_topology::Topology;

use super::column::{Column, Rules, Step};

/// Where columns lead in a part without ghosts.
pub(super) trait Path: Sync {
    /// The first step of each column that stands on the wall here.
    fn starts(&self, rules: &Rules) -> Vec<Step>;
    /// The side through which a column leaves the cell of `step`, unless it cannot take that cell.
    fn exit(&self, step: &Step) -> Option<Entity>;
    /// The next step, if it is on this part. One that is on another goes to `out`.
    fn leave(&self, rules: &Rules, step: Step, exit: Entity, out: &mut Outbox) -> Option<Step>;
    /// The step of a column that another part has sent through a side.
    fn enter(&self, arrival: (Key, Column, u64)) -> Option<Step>;
}

impl<T: Topology> Path for Part<T> {
    fn starts(&self, rules: &Rules) -> Vec<Step> {
        let (mut starts, mut wall) = (Vec::new(), Vec::new());
        self.for_each_side(|side, first, second| match &rules.classes {
            None if second.is_none() && !self.is_shared(side) => wall.push((side, first)),
            Some(_) if is_wall(self, rules, side) => {
                self.for_each_cell(side, |c| wall.push((side, c)))
            }
            _ => {}
        });
        for (through, cell) in wall {
            let Some((side, exit)) = opposite(self, cell, through) else { continue };
            let height = norm(sub(self.center(through), self.center(exit)));
            let aspect = (1..T::DIMENSION).map(|_| height).product::<f64>() / self.measure(through);
            let aspect = (aspect.abs() as f32).to_bits().saturating_add(1 << 11) >> 12;
            let column =
                Column { aspect, side: side as u8, base: self.cell_id(cell), home: self.id() };
            starts.push(Step { column, layer: 0, cell, through });
        }
        starts
    }

    fn exit(&self, step: &Step) -> Option<Entity> {
        let is_free = self.part_set_of(step.cell).is_none();
        is_free.then(|| opposite(self, step.cell, step.through))?.map(|(_, exit)| exit)
    }

    /// A column stops at a side where more than two cells meet.
    fn leave(&self, rules: &Rules, step: Step, exit: Entity, out: &mut Outbox) -> Option<Step> {
        let layer = step.layer + 1;
        if layer >= rules.layers || is_wall(self, rules, exit) {
            return None;
        }
        match (self.adjacent(exit, T::DIMENSION).as_slice(), self.residence(exit)) {
            (&[a, b], [_]) => {
                let cell = if a == step.cell.into() { b } else { a }.as_cell()?;
                Some(Step { layer, cell, through: exit, ..step })
            }
            ([_], &[a, b]) => {
                let to = if a == self.id() { b } else { a };
                (self.key(exit), step.column, layer).pack(out.to(to));
                None
            }
            _ => None,
        }
    }

    fn enter(&self, (key, column, layer): (Key, Column, u64)) -> Option<Step> {
        let through = self.resolve(key)?;
        let [cell] = *self.adjacent(through, T::DIMENSION).as_slice() else { return None };
        Some(Step { column, layer, cell: cell.as_cell()?, through })
    }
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
