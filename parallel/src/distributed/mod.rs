//! A mesh whose parts are spread over ranks.

mod assemble;
mod census;
mod data;
mod directory;
mod gather;
mod ghost_rule;
mod integrate;
#[doc(hidden)]
pub mod link;
mod moving;
mod partners;
mod place;
mod positions;
mod selection;
mod sets;
mod stamp;
mod validate;
mod validate_sets;

use alloc::vec::Vec;

use meshloom_core::{DiscreteModel, Pack, Reader, Result, ensure};
use meshloom_topology::{Mesh, Topology};

use crate::{Communicator, Network, Ownership, Part, Placement, map_parts};
pub use census::Census;
pub use ghost_rule::{GhostRule, Ghosts};
pub use partners::Partner;
pub use stamp::Stamp;
pub(crate) use stamp::Version;

/// A mesh in any number of parts, on any number of ranks. A rank may hold several parts or none,
/// and a part may be empty.
///
/// Methods that return a `Result` and do not say otherwise are collective: every rank calls them
/// in the same order with the same arguments, and all get the same error if one fails.
///
/// ```
/// # use meshloom_core::{Simplex, U2};
/// # use meshloom_parallel::{Distributed, Mock};
/// # use meshloom_topology::{BoxMesh, Full};
/// let seen = Mock::new(2).run(|comm| {
///     let mesh = Distributed::new(comm, BoxMesh::new(&[2, 2]).build::<Full<Simplex<U2>>>()?)?;
///     Ok((mesh.parts().len(), mesh.count(2)?))
/// })?;
/// assert_eq!(seen, [(1, 8), (0, 8)]);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Distributed<T: Topology, C: Communicator> {
    comm: C,
    placement: Placement,
    /// Those of this rank, ascending.
    parts: Vec<Part<T>>,
    /// The model and the columns, for a rank that has no part and for parts to come.
    template: Mesh<T>,
    ownership: Ownership,
    ghost_rule: Option<GhostRule>,
    version: Version,
}

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Makes the mesh of the first rank into part 0 of 1. What other ranks pass is ignored, so they
    /// can pass an empty mesh.
    pub fn new(comm: C, mut mesh: Mesh<T>) -> Result<Self> {
        mesh.part_tags_mut().keep_part(0);
        let placement = Placement::blocks(1, comm.size());
        let mut template = share_template(Network::new(&comm, &placement), &mesh)?;
        *template.part_tags_mut() = Default::default();
        let parts = (comm.rank() == 0).then(|| Part::new(0, mesh)).into_iter().collect();
        Ok(Self::from_linked(comm, placement, template, parts))
    }

    /// The communicator.
    pub fn communicator(&self) -> &C {
        &self.comm
    }

    /// Exchanges and reductions between the parts.
    pub fn network(&self) -> Network<'_> {
        Network::new(&self.comm, &self.placement)
    }

    /// How many parts there are on all ranks together.
    pub fn part_count(&self) -> usize {
        self.placement.part_count()
    }

    /// The parts on this rank, ascending.
    #[inline]
    pub fn parts(&self) -> &[Part<T>] {
        &self.parts
    }

    /// The parts on this rank, ascending, to change their values.
    #[inline]
    pub fn parts_mut(&mut self) -> core::slice::IterMut<'_, Part<T>> {
        self.parts.iter_mut()
    }

    /// The part with that number, if it is on this rank.
    pub fn part(&self, id: usize) -> Option<&Part<T>> {
        self.parts.binary_search_by_key(&id, Part::id).ok().map(|index| &self.parts[index])
    }

    /// The geometric model, which every rank has whole.
    pub fn model(&self) -> &DiscreteModel {
        self.template.model()
    }

    /// Changes the model, to add entities or groups. Every rank must make the same change.
    pub fn edit_model<R>(
        &mut self,
        edit: impl FnOnce(&mut DiscreteModel) -> Result<R>,
    ) -> Result<R> {
        let mut template = self.template.clone();
        let result = self.network().agree(template.edit_model(edit))?;
        self.network().same(template.model(), "the model")?;
        self.parts.iter_mut().for_each(|part| part.mesh_mut().share_model(&template));
        self.template = template;
        Ok(result)
    }

    /// How many entities of `dimension` the whole mesh has, each counted once.
    pub fn count(&self, dimension: usize) -> Result<u64> {
        let owned =
            |part: &Part<T>| part.resident_and_ghosts(dimension)[0] - part.foreign_count(dimension);
        let counts = map_parts(&self.parts, |part| owned(part) as u64);
        self.network().reduce(counts.iter().sum::<u64>(), |a, b| a + b)
    }

    /// The length, area or volume of all cells.
    pub fn measure(&self) -> Result<f64> {
        let mut total = [crate::ExactSum::default()];
        for part in &self.parts {
            part.owned_cells_in_space().for_each(|cell| total[0].add(part.measure(cell)));
        }
        self.network().sum_exact(&mut total).map(|()| total[0].value())
    }

    /// The rule that picks owners.
    pub fn ownership(&self) -> Ownership {
        self.ownership
    }

    /// Changes the rule that picks owners, now and after every change. Remove any ghosts first.
    pub fn set_ownership(&mut self, rule: Ownership) -> Result<()> {
        self.refuse_ghosts("change the ownership rule")?;
        let (old, (net, parts)) = (self.ownership, self.split_mut());
        let code = [matches!(rule, Ownership::LowestPart), matches!(rule, Ownership::LeastLoaded)];
        net.same(&code, "the ownership rule")?;
        let chosen = link::choose_owners(net, parts, rule);
        chosen.or_else(|error| link::choose_owners(net, parts, old).and(Err(error)))?;
        self.ownership = rule;
        self.advance_epoch();
        Ok(())
    }

    /// The layers of ghosts that the mesh has, unless it has none or has them by a plan.
    pub fn ghost_layers(&self) -> Option<Ghosts> {
        match self.ghost_rule {
            Some(GhostRule::Layers(ghosts)) => Some(ghosts),
            _ => None,
        }
    }
}

#[doc(hidden)]
impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// From the parts of this rank, which know their residences and have the template's columns.
    pub fn from_linked(
        comm: C,
        placement: Placement,
        template: Mesh<T>,
        mut parts: Vec<Part<T>>,
    ) -> Self {
        let (ownership, version) = Default::default();
        parts.iter_mut().for_each(Part::forget_fingerprints);
        Self { comm, placement, parts, template, ownership, ghost_rule: None, version }
    }

    /// The same parts without ghosts, with no entities and in another topology.
    pub fn emptied<U: Topology<Family = T::Family>>(self) -> Distributed<U, C> {
        let Self { comm, placement, parts, template, ownership, version, .. } = self;
        let parts = parts.into_iter().map(|part| Part::new(part.id(), part.blank_as())).collect();
        let (template, version) = (template.blank_as(), version.next());
        Distributed { comm, placement, parts, template, ownership, ghost_rule: None, version }
    }

    pub fn split_mut(&mut self) -> (Network<'_>, &mut [Part<T>]) {
        (Network::new(&self.comm, &self.placement), &mut self.parts)
    }

    /// An empty mesh with the model and the columns.
    pub fn template(&self) -> &Mesh<T> {
        &self.template
    }

    /// The template and then the mesh of each local part, to change what all of them replicate.
    pub fn meshes_mut(&mut self) -> impl Iterator<Item = &mut Mesh<T>> {
        core::iter::once(&mut self.template).chain(self.parts.iter_mut().map(Part::mesh_mut))
    }

    /// A number, the same on all ranks, that changes whenever exchange plans go stale.
    pub fn epoch(&self) -> u64 {
        self.version.epoch
    }

    pub(crate) fn version(&self) -> &Version {
        &self.version
    }

    pub fn advance_epoch(&mut self) {
        self.version = self.version.next();
        self.parts.iter_mut().for_each(Part::forget_fingerprints);
    }

    pub fn ghost_rule(&self) -> Option<GhostRule> {
        self.ghost_rule
    }

    pub fn set_ghost_rule(&mut self, rule: Option<GhostRule>) {
        self.ghost_rule = rule;
        self.advance_epoch();
    }

    pub fn refuse_ghosts(&self, action: &str) -> Result<()> {
        ensure!(
            self.ghost_rule.is_none(),
            Argument,
            "ghosts are read-only: remove them to {action}"
        );
        Ok(())
    }

    /// The neighbours of each local part, as a neighbourhood exchange wants them.
    pub fn neighborhoods(&self) -> Vec<Vec<usize>> {
        link::neighborhoods(&self.parts)
    }

    /// One above the highest global id of the vertices, and of the cells.
    pub fn id_bounds(&self) -> Result<[u64; 2]> {
        let mut bounds = [0; 2];
        for part in &self.parts {
            bounds[0] = part.vertices().map(|v| part.vertex_id(v) + 1).fold(bounds[0], u64::max);
            bounds[1] = part.cells().map(|cell| part.cell_id(cell) + 1).fold(bounds[1], u64::max);
        }
        self.network().reduce(bounds, |a, b| [a[0].max(b[0]), a[1].max(b[1])])
    }
}

/// An empty mesh with the model, sets and columns of the first rank's.
fn share_template<T: Topology>(net: Network, mesh: &Mesh<T>) -> Result<Mesh<T>> {
    let packed = (net.rank() == 0).then(|| {
        let mut out = mesh.model().packed();
        mesh.sets().pack(&mut out);
        mesh.blank().pack_whole(&mut out);
        out
    });
    let packed = net.broadcast(packed)?;
    if net.rank() == 0 {
        return Ok(mesh.blank());
    }
    let (mut input, mut empty) = (Reader::new(&packed), Mesh::<T>::new());
    empty.edit_model(|model| input.read().map(|read| *model = read))?;
    empty.set_catalog(input.read()?);
    empty.unpack_whole(&mut input)
}

impl<T: Topology, C: Communicator> core::fmt::Debug for Distributed<T, C> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Distributed({} parts, here {:?})", self.part_count(), self.parts)
    }
}
