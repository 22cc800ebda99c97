//! What a part knows of the ghosts that it holds, and of those that others hold of its entities.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Kind, Map, Pack, Reader, Result, Transform};
use meshloom_topology::{Mark, Topology};

use super::Part;

/// Where a ghost came from.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Origin {
    pub owner: u32,
    /// `u32::MAX` for an edge or face that takes its layer from what it bounds.
    pub layer: u32,
    /// Which periodic image it belongs to; 0 for none.
    pub image: u32,
}

impl Origin {
    pub(super) fn owner(self) -> usize {
        self.owner as usize
    }
}

/// Ghosts are appended to a part's arrays, so cutting those back to `mark` deletes them.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct GhostLinks {
    pub mark: Mark,
    /// By slot, from the mark on.
    pub vertices: Vec<Origin>,
    pub cells: Vec<Origin>,
    /// The edges and faces that were noted in a parcel. Any other has the owner of its cells.
    pub noted: Map<Entity, Origin>,
    /// The vertices and noted entities that this part owns, each with a part that has it as a ghost;
    /// ascending.
    pub sent: Vec<(Entity, usize)>,
    /// The same for cells, which are most of them: each part, ascending, with the slots of those
    /// that it has, ascending.
    pub sent_cells: Vec<(usize, Vec<usize>)>,
    /// What places each periodic image, by its number; empty unless the ghosts are periodic.
    pub images: Vec<Transform>,
    /// A cell and the number of a periodic side, with the cell beyond; ascending.
    pub across: Vec<([usize; 2], usize)>,
}

impl GhostLinks {
    pub fn new(mark: Mark) -> Self {
        Self {
            mark,
            vertices: Vec::new(),
            cells: Vec::new(),
            noted: Map::default(),
            sent: Vec::new(),
            sent_cells: Vec::new(),
            images: Vec::new(),
            across: Vec::new(),
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        (self.vertices.capacity() + self.cells.capacity()) * size_of::<Origin>()
            + self.noted.allocation_size()
            + self.sent.capacity() * size_of::<(Entity, usize)>()
            + self.sent_cells.iter().map(|sent| sent.1.capacity()).sum::<usize>()
                * size_of::<usize>()
            + self.images.capacity() * size_of::<Transform>()
            + self.across.capacity() * size_of::<[usize; 3]>()
    }

    /// Each entity with each part that it was sent to.
    pub fn all_sent(&self) -> impl Iterator<Item = (Entity, usize)> {
        let cells = self
            .sent_cells
            .iter()
            .flat_map(|(to, cells)| cells.iter().map(|&cell| (Cell::new(cell).into(), *to)));
        self.sent.iter().copied().chain(cells)
    }

    /// Appends the parts that `entity` was sent to, ascending.
    fn list_holders(&self, entity: Entity, parts: &mut Vec<usize>) {
        if let Some(cell) = entity.as_cell() {
            let has = |sent: &&(usize, Vec<usize>)| sent.1.binary_search(&cell.index()).is_ok();
            return parts.extend(self.sent_cells.iter().filter(has).map(|sent| sent.0));
        }
        let from = &self.sent[self.sent.partition_point(|(other, _)| *other < entity)..];
        parts.extend(from.iter().take_while(|(other, _)| *other == entity).map(|sent| sent.1));
    }
}

impl<T: Topology> Part<T> {
    /// Whether `entity` is a read-only copy from another part, or from across a periodic boundary.
    #[inline]
    pub fn is_ghost(&self, entity: impl Into<Entity>) -> bool {
        let (entity, Some(ghosts)) = (entity.into(), &self.ghosts) else { return false };
        match entity.slot() {
            Some(slot) => slot.index >= ghosts.mark.first(slot.kind),
            None => self.is_unstored_ghost(entity, ghosts.mark),
        }
    }

    /// The layer that brought `entity`, from 1; 0 if it is no ghost.
    #[inline]
    pub fn ghost_layer(&self, entity: impl Into<Entity>) -> usize {
        let entity = entity.into();
        if self.is_ghost(entity) { self.origin(entity).layer as usize } else { 0 }
    }

    /// The parts that have `entity` as a ghost, ascending, if this part owns it.
    pub fn ghosted_on(&self, entity: impl Into<Entity>) -> Vec<usize> {
        let entity = entity.into();
        let Some(ghosts) = self.ghosts.as_ref().filter(|_| self.is_owned(entity)) else {
            return Vec::new();
        };
        let mut parts = Vec::new();
        ghosts.list_holders(entity, &mut parts);
        if matches!(entity.kind(), Kind::Edge | Kind::Face) && !self.is_shared(entity) {
            self.for_each_cell(entity, |cell| ghosts.list_holders(cell.into(), &mut parts));
            parts.sort_unstable();
            parts.dedup();
        }
        parts
    }

    /// What takes `entity` to where this part's solver needs it. A ghost from across a periodic
    /// boundary keeps the coordinates and values of its original; for all else it is the identity.
    #[inline]
    pub fn ghost_transform(&self, entity: impl Into<Entity>) -> &Transform {
        let entity = entity.into();
        let ghosts = self.ghosts.as_ref().filter(|_| self.is_ghost(entity));
        let image = ghosts.and_then(|ghosts| ghosts.images.get(self.origin(entity).image as usize));
        image.unwrap_or(&Transform::IDENTITY)
    }

    /// The cell beyond side number `side` of `cell`, if that side is periodic and
    /// [periodic](crate::Ghosts::periodic) ghosts reach there. It stands in for
    /// [`across`](meshloom_topology::Mesh::across), which ends at such a side.
    pub fn across_match(&self, cell: Cell, side: usize) -> Option<Cell> {
        let across = &self.ghosts.as_ref()?.across;
        let at = across.binary_search_by_key(&[cell.index(), side], |step| step.0).ok()?;
        Some(Cell::new(across[at].1))
    }

    fn is_unstored_ghost(&self, entity: Entity, mark: Mark) -> bool {
        if entity.span().any(|vertex| vertex.index() >= mark.first(Kind::Vertex)) {
            return true;
        }
        let mut resident = self.slot(entity).is_some_and(|slot| slot.index < mark.first(slot.kind));
        self.for_each_cell(entity, |cell| resident |= cell.index() < mark.first(Kind::Cell));
        !resident
    }
}

#[doc(hidden)]
impl<T: Topology> Part<T> {
    /// The slot of `kind` from which on vertices or cells are ghosts.
    #[inline]
    pub fn first_ghost(&self, kind: Kind) -> usize {
        self.ghosts.as_ref().map_or(self.slot_count(kind), |ghosts| ghosts.mark.first(kind))
    }

    /// Where a ghost came from.
    pub fn origin(&self, ghost: Entity) -> Origin {
        let Some(ghosts) = &self.ghosts else { return Origin::default() };
        let at = |kind, index: usize| index - ghosts.mark.first(kind);
        if let Some(vertex) = ghost.as_vertex() {
            return ghosts.vertices[at(Kind::Vertex, vertex.index())];
        } else if let Some(cell) = ghost.as_cell() {
            return ghosts.cells[at(Kind::Cell, cell.index())];
        }
        let mut origin = ghosts.noted.get(&ghost).copied();
        self.for_each_cell(ghost, |cell| {
            let of_cell = ghosts.cells[at(Kind::Cell, cell.index())];
            let origin = origin.get_or_insert(of_cell);
            origin.layer = origin.layer.min(of_cell.layer);
        });
        origin.unwrap_or_default()
    }

    pub fn ghost_links(&self) -> Option<&GhostLinks> {
        self.ghosts.as_ref()
    }

    pub fn set_ghost_links(&mut self, links: GhostLinks) {
        self.ghosts = Some(links);
    }

    /// Deletes the ghosts, without communication and in time proportional to them.
    pub fn drop_ghosts(&mut self) -> Result<()> {
        self.ghosts.take().map_or(Ok(()), |ghosts| self.mesh.roll_back(ghosts.mark))
    }
}

impl Pack for Origin {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.owner, self.layer, self.image).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        Ok(Self { owner: input.read()?, layer: input.read()?, image: input.read()? })
    }
}

impl Pack for GhostLinks {
    fn pack(&self, out: &mut Vec<u8>) {
        self.mark.pack(out);
        self.vertices.pack(out);
        self.cells.pack(out);
        self.noted.iter().map(|(e, &origin)| (e.to_bits(), origin)).collect::<Vec<_>>().pack(out);
        self.sent.iter().map(|&(e, part)| (e.to_bits(), part)).collect::<Vec<_>>().pack(out);
        self.sent_cells.pack(out);
        self.images.pack(out);
        self.across.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        fn entities<V: Pack>(
            input: &mut Reader,
        ) -> Result<impl Iterator<Item = (Entity, V)> + use<V>> {
            let pairs = input.read::<Vec<(u128, V)>>()?.into_iter();
            Ok(pairs.map(|(bits, value)| (Entity::from_bits(bits), value)))
        }
        let (mark, vertices, cells) = input.read()?;
        let (noted, sent) = (entities(input)?.collect(), entities(input)?.collect());
        let (sent_cells, images, across) = input.read()?;
        Ok(Self { mark, vertices, cells, noted, sent, sent_cells, images, across })
    }
}
