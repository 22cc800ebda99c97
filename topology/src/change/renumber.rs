//! Moving entities to other slots.

use alloc::vec::Vec;

use meshloom_core::{Index, Kind, Result, Slot, ensure};

use crate::store::{Level, State, VertexIds, gather};
use crate::threads::join;
use crate::{Mesh, Topology};

/// Where each stored entity was before the mesh was renumbered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Renumbering {
    orders: [Vec<usize>; 4],
}

impl Renumbering {
    /// The old index of each entity of `kind`, by its new index.
    pub fn old_indices(&self, kind: Kind) -> &[usize] {
        &self.orders[kind as usize]
    }
}

impl<T: Topology> Mesh<T> {
    /// Closes the gaps that removal left and gives back spare memory. Order is kept, but handles
    /// change.
    pub fn compact(&mut self) -> Result<Renumbering> {
        self.close_gaps().inspect(|_| self.shrink(false))
    }

    /// [`compact`](Self::compact), keeping the memory.
    #[doc(hidden)]
    pub fn close_gaps(&mut self) -> Result<Renumbering> {
        self.release_all();
        let orders = self.levels.each_ref().map(Level::live_list);
        if self.has_gaps(usize::MAX) { self.renumber(orders) } else { Ok(Renumbering { orders }) }
    }

    /// Stops storing the edges and faces that a reduced topology no longer needs.
    #[doc(hidden)]
    pub fn release_all(&mut self) {
        for &kind in Self::MIDDLE_KINDS.iter().filter(|_| !T::FULL) {
            (0..self.slot_count(kind)).for_each(|index| self.release(Slot::new(kind, index)));
        }
    }

    /// Whether gaps take more than `1 / share` of the slots.
    #[doc(hidden)]
    pub fn has_gaps(&self, share: usize) -> bool {
        let dead: usize = self.levels.iter().map(|level| level.dead).sum();
        dead.saturating_mul(share) > self.levels.iter().map(|level| level.len()).sum()
    }

    /// Moves what is at `orders[kind][slot]` to `slot`. Each order has every live slot once.
    #[doc(hidden)]
    pub fn renumber(&mut self, orders: [Vec<usize>; 4]) -> Result<Renumbering> {
        let mut names: [Vec<T::Index>; 4] = Default::default();
        for kind in Kind::ALL {
            names[kind as usize] = self.invert(kind, &orders[kind as usize])?;
        }
        // No array gets longer, so from here on only a machine out of memory can fail.
        let (count, mut tables) = (orders[0].len(), self.topology.tables_mut());
        let (levels, tables) = join(
            orders[3].len(),
            || {
                self.levels
                    .iter_mut()
                    .zip(&orders)
                    .try_for_each(|(l, order)| l.gather(order, &names[0], count))
            },
            || tables.iter_mut().try_for_each(|tables| tables.gather::<T::Family>(&orders, &names)),
        );
        levels.and(tables)?;
        gather(&mut self.coordinates, T::SPACE_DIMENSION, &orders[0], |x| x)?;
        self.by_id = VertexIds::of(self.level(Kind::Vertex));
        Kind::ALL.iter().for_each(|&kind| self.attached.gather(kind, &orders[kind as usize]));
        self.renumberings += 1;
        Ok(Renumbering { orders })
    }

    fn invert(&self, kind: Kind, order: &[usize]) -> Result<Vec<T::Index>> {
        let (level, none) = (self.level(kind), T::Index::NONE);
        let mut names = alloc::vec![none; level.len()];
        let complete = order.len() == self.stored_count(kind);
        for (new, &old) in order.iter().enumerate().take(level.len()) {
            names.get_mut(old).into_iter().for_each(|name| *name = T::Index::new(new));
        }
        let named = level.states.iter().zip(&names);
        let complete = named
            .fold(complete, |all, (state, &name)| all & (state.is(State::DEAD) | (name != none)));
        ensure!(complete, Argument, "the new order does not have every {kind} once");
        Ok(names)
    }
}
