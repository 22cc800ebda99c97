//! One part's side of a migration.

use alloc::vec::Vec;

use meshloom_core::{Entity, Kind, Map, Pack, Reader, Result, Slot, Vertex};
use meshloom_parallel::{Inbox, Outbox, Part, link, map_parts};
use meshloom_topology::{Manifest, Topology};
use smallvec::SmallVec;

use super::Departures;

type Parts = SmallVec<[usize; 2]>;

/// What happens to a vertex of an object that moves, here or on another part.
#[derive(Default)]
struct Fate {
    vertex: Vertex,
    /// How many of this part's objects at it leave.
    leaving: usize,
    /// Where those go, and once all copies have been heard, every part that will have it.
    parts: Parts,
    /// The copies that keep no object at it.
    vacated: Parts,
}

struct Parcel {
    to: usize,
    bytes: Vec<u8>,
    /// The fate of each of its vertices.
    fates: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Transit {
    leaving: Vec<Entity>,
    /// Whether all of the part is in its parcels.
    is_emptied: bool,
    parcels: Vec<Parcel>,
    fates: Vec<Fate>,
    fate_of: Map<Vertex, usize>,
    /// The edges and faces whose residence may change, stored; faces first.
    candidates: Vec<Slot>,
}

impl Transit {
    pub fn pack<T: Topology>(part: &Part<T>, departures: Departures) -> Result<Self> {
        let mut transit = Self::default();
        let filter = part.note_filter(departures.values().map(Vec::len).sum());
        // Threads share out the parcels too, for a part that is dealt out to many.
        let packed = map_parts(departures.values(), |objects| -> Result<_> {
            let mut bytes = Vec::new();
            let Manifest { vertices, uses, .. } =
                part.pack_with(&filter, objects, &[], &mut bytes)?;
            Ok((bytes, vertices, uses))
        });
        for ((to, objects), packed) in departures.into_iter().zip(packed) {
            let (bytes, vertices, uses) = packed?;
            transit.fate_of.reserve(vertices.len());
            let fates = vertices.iter().zip(uses).map(|(&vertex, uses)| {
                let fate = transit.fate(Vertex::new(vertex));
                transit.fates[fate].leaving += uses as usize;
                transit.fates[fate].parts.push(to);
                fate
            });
            let fates = fates.collect();
            transit.parcels.push(Parcel { to, bytes, fates });
            if transit.leaving.is_empty() {
                transit.leaving = objects;
            } else {
                transit.leaving.extend(objects);
            }
        }
        Ok(transit)
    }

    /// [`pack`](Self::pack), where what stays goes into a parcel too, for the part itself.
    pub fn pack_all<T: Topology>(part: &Part<T>, mut departures: Departures) -> Result<Self> {
        let mut leaves = alloc::vec![false; part.slot_count(Kind::Cell)];
        let mut loose = Vec::new();
        for &object in departures.values().flatten() {
            match object.as_cell() {
                Some(cell) => leaves[cell.index()] = true,
                None => loose.push(object),
            }
        }
        loose.sort_unstable();
        let stays = |object: &Entity| match object.as_cell() {
            Some(cell) => !leaves[cell.index()],
            None => loose.binary_search(object).is_err(),
        };
        let staying: Vec<_> = part.objects().filter(stays).collect();
        // Naming its vertices first keeps their order.
        let mut own: Vec<_> =
            staying.iter().flat_map(|&at| part.corners(at)).map(Entity::from).collect();
        own.sort_unstable();
        own.dedup();
        own.extend(staying);
        departures.extend((!own.is_empty()).then_some((part.id(), own)));
        Ok(Self { leaving: Vec::new(), is_emptied: true, ..Self::pack(part, departures)? })
    }

    fn fate(&mut self, vertex: Vertex) -> usize {
        *self.fate_of.entry(vertex).or_insert_with(|| {
            self.fates.push(Fate { vertex, ..Fate::default() });
            self.fates.len() - 1
        })
    }

    /// To the other copies of each vertex: for each destination, whether this part gives it up.
    pub fn tell<T: Topology>(&mut self, part: &Part<T>) -> Outbox {
        let mut out = Outbox::default();
        for fate in &mut self.fates {
            let vacated = self.is_emptied || fate.leaving == part.objects_at(fate.vertex);
            fate.vacated.extend(vacated.then_some(part.id()));
            for &other in part.residence(fate.vertex).iter().filter(|&&other| other != part.id()) {
                let id = part.vertex_id(fate.vertex);
                fate.parts.iter().for_each(|&to| (id, to, vacated).pack(out.to(other)));
            }
        }
        out
    }

    pub fn hear<T: Topology>(&mut self, part: &Part<T>, inbox: &Inbox) -> Result<()> {
        for (source, (id, to, vacated)) in link::records::<(u64, usize, bool)>(inbox)? {
            let Some(vertex) = part.vertex_with_id(id) else { continue };
            let fate = self.fate(vertex);
            self.fates[fate].parts.push(to);
            self.fates[fate].vacated.extend(vacated.then_some(source));
        }
        for Fate { vertex, parts, vacated, .. } in &mut self.fates {
            parts.extend(part.residence(*vertex).iter().copied().filter(|p| !vacated.contains(p)));
            parts.sort_unstable();
            parts.dedup();
        }
        Ok(())
    }

    /// Each parcel, followed by the residence of those of its vertices that will be shared.
    pub fn post(&mut self) -> Outbox {
        let mut out = Outbox::default();
        for Parcel { to, mut bytes, fates } in self.parcels.drain(..) {
            for (position, &fate) in fates.iter().enumerate() {
                let parts = &self.fates[fate].parts;
                if parts.len() > 1 {
                    (position, parts.len()).pack(&mut bytes);
                    parts.iter().for_each(|&part| (part as u32).pack(&mut bytes));
                }
            }
            out.put(to, bytes);
        }
        out
    }

    /// Adds what arrived, and stores the edges and faces whose residence may change.
    pub fn receive<T: Topology>(&mut self, part: &mut Part<T>, inbox: &Inbox) -> Result<()> {
        self.take_in(part, inbox).map_err(|error| error.at(format_args!("part {}", part.id())))
    }

    fn take_in<T: Topology>(&mut self, part: &mut Part<T>, inbox: &Inbox) -> Result<()> {
        let mut inputs: Vec<_> = inbox.iter().map(|(_, bytes)| Reader::new(bytes)).collect();
        let manifests = if inputs.is_empty() {
            Vec::new()
        } else {
            part.mesh_mut().unpack(&mut inputs, false)?
        };
        for (input, manifest) in inputs.iter_mut().zip(manifests) {
            while !input.is_empty() {
                let (position, count) = input.read::<(usize, usize)>()?;
                let fate = self.fate(Vertex::new(manifest.vertices[position]));
                let parts = (0..count).map(|_| input.read::<u32>().map(|part| part as usize));
                self.fates[fate].parts = parts.collect::<Result<_>>()?;
            }
        }
        // An entity's residence changes only if that of each of its vertices is in question.
        let id = part.id();
        self.fates.retain(|fate| {
            part.is_shared(fate.vertex) || (fate.parts.len() > 1 && fate.parts.contains(&id))
        });
        self.fate_of = self.fates.iter().enumerate().map(|(i, fate)| (fate.vertex, i)).collect();
        let vertices: Vec<_> = self.fates.iter().map(|fate| fate.vertex).collect();
        let entities = part.entities_among(&vertices, &|vertex| self.fate_of.contains_key(&vertex));
        self.candidates =
            entities.into_iter().map(|e| part.mesh_mut().store(e)).collect::<Result<_>>()?;
        Ok(())
    }

    /// Removes what left, and sets the residence of vertices. Returns the candidates that remain.
    pub fn commit<T: Topology>(self, part: &mut Part<T>) -> Vec<Slot> {
        part.mesh_mut().discard(&self.leaving);
        for Fate { vertex, parts, .. } in &self.fates {
            let parts = if parts.contains(&part.id()) { &parts[..] } else { &[] };
            part.set_residence(Slot::new(Kind::Vertex, vertex.index()), parts);
        }
        let (kept, gone) =
            self.candidates.into_iter().partition::<Vec<_>, _>(|&slot| part.is_live(slot));
        gone.into_iter().for_each(|slot| part.set_residence(slot, &[]));
        kept
    }
}
