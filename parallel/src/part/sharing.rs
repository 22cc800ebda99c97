//! The partition model as one part sees it.

use alloc::vec::Vec;

use meshloom_core::{Kind, Map, Pack, Reader, Result, Slot, SlotMap};
use meshloom_topology::Renumbering;

/// All mesh entities that reside on the same parts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartitionEntity {
    residence: Vec<usize>,
    owner: usize,
    /// How many mesh entities of each dimension are on it. The interior counts as one cell.
    members: [usize; 4],
}

impl PartitionEntity {
    /// The parts, ascending.
    #[inline]
    pub fn residence(&self) -> &[usize] {
        &self.residence
    }

    /// The one of them that owns the mesh entities.
    #[inline]
    pub fn owner(&self) -> usize {
        self.owner
    }

    /// The highest dimension among the mesh entities.
    pub fn dimension(&self) -> usize {
        self.members.iter().rposition(|&count| count > 0).unwrap_or(0)
    }

    /// How many mesh entities of a `dimension` below the cells' are on it.
    #[doc(hidden)]
    pub fn member_count(&self, dimension: usize) -> usize {
        self.members.get(dimension).copied().unwrap_or(0)
    }

    fn is_used(&self) -> bool {
        self.members != [0; 4]
    }
}

#[derive(Clone, Default)]
pub(super) struct Sharing {
    /// The first is the part's interior.
    entities: Vec<PartitionEntity>,
    by_residence: Map<Vec<usize>, u32>,
    unused: Vec<u32>,
    /// The partition classification of shared entities, by kind.
    classes: [SlotMap<u32>; 4],
    neighbors: Vec<usize>,
}

impl Sharing {
    pub fn new(part: usize, dimension: usize) -> Self {
        let members = core::array::from_fn(|other| usize::from(other == dimension));
        let interior = PartitionEntity { residence: [part].into(), owner: part, members };
        Self { entities: [interior].into(), ..Self::default() }
    }

    #[inline]
    pub fn has(&self, slot: Slot) -> bool {
        self.classes[slot.kind as usize].contains(slot.index)
    }

    #[inline]
    pub fn of(&self, slot: Option<Slot>) -> &PartitionEntity {
        let class = slot.and_then(|slot| self.classes[slot.kind as usize].get(slot.index));
        &self.entities[class.map_or(0, |&class| class as usize)]
    }

    pub fn slots(&self, kind: Kind) -> impl Iterator<Item = Slot> {
        self.classes[kind as usize].slots().map(move |index| Slot::new(kind, index))
    }

    pub fn entities(&self) -> impl Iterator<Item = &PartitionEntity> {
        self.entities.iter().filter(|entity| entity.is_used())
    }

    pub fn neighbors(&self) -> &[usize] {
        &self.neighbors
    }

    pub fn set(&mut self, slot: Slot, residence: &[usize]) {
        let kind = slot.kind as usize;
        let old = if residence.len() > 1 {
            let class = self.intern(residence);
            self.entities[class as usize].members[kind] += 1;
            self.classes[kind].insert(slot.index, class)
        } else {
            self.classes[kind].remove(slot.index)
        };
        if let Some(old) = old {
            let entity = &mut self.entities[old as usize];
            entity.members[kind] -= 1;
            if !entity.is_used() {
                self.by_residence.remove(&entity.residence);
                self.unused.push(old);
            }
        }
    }

    fn intern(&mut self, residence: &[usize]) -> u32 {
        if let Some(&class) = self.by_residence.get(residence) {
            return class;
        }
        let entity =
            PartitionEntity { residence: residence.into(), owner: residence[0], members: [0; 4] };
        let class = self.unused.pop().unwrap_or(self.entities.len() as u32);
        match self.entities.get_mut(class as usize) {
            Some(place) => *place = entity,
            None => self.entities.push(entity),
        }
        self.by_residence.insert(residence.into(), class);
        class
    }

    pub fn find_neighbors(&mut self) {
        let part = self.entities[0].owner;
        let parts = self.entities().flat_map(|entity| &entity.residence).copied();
        self.neighbors = parts.filter(|&other| other != part).collect();
        self.neighbors.sort_unstable();
        self.neighbors.dedup();
        self.neighbors.shrink_to_fit();
    }

    pub fn choose_owners(&mut self, choose: &mut dyn FnMut(&[usize]) -> usize) {
        for entity in self.entities[1..].iter_mut().filter(|entity| entity.is_used()) {
            entity.owner = choose(&entity.residence);
        }
    }

    pub fn follow(&mut self, renumbering: &Renumbering) {
        for kind in Kind::ALL {
            self.classes[kind as usize].gather(renumbering.old_indices(kind));
        }
    }

    pub fn heap_bytes(&self) -> usize {
        let residences: usize = self.entities.iter().map(|entity| entity.residence.len()).sum();
        self.classes.iter().map(SlotMap::heap_bytes).sum::<usize>()
            + self.entities.capacity() * size_of::<PartitionEntity>()
            + self.by_residence.allocation_size()
            + (2 * residences + self.neighbors.capacity()) * size_of::<usize>()
    }
}

impl Pack for Sharing {
    fn pack(&self, out: &mut Vec<u8>) {
        let entities = self.entities.iter().map(|e| (e.residence.clone(), e.owner, e.members));
        entities.collect::<Vec<_>>().pack(out);
        self.unused.pack(out);
        self.classes.iter().for_each(|classes| classes.pack(out));
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let entities = input.read::<Vec<(Vec<usize>, usize, [usize; 4])>>()?.into_iter();
        let entities = entities.map(|(residence, owner, members)| PartitionEntity {
            residence,
            owner,
            members,
        });
        let mut sharing =
            Self { entities: entities.collect(), unused: input.read()?, ..Self::default() };
        for classes in &mut sharing.classes {
            *classes = input.read()?;
        }
        let used = sharing.entities.iter().zip(0..).skip(1).filter(|(entity, _)| entity.is_used());
        sharing.by_residence =
            used.map(|(entity, class)| (entity.residence.clone(), class)).collect();
        sharing.find_neighbors();
        Ok(sharing)
    }
}
