//! What all parts replicate: the table of sets, and tags on the mesh, on sets and on the model.
//!
//! Each change is made to the template, whose table the parts then share again.

use alloc::{format, vec::Vec};
use core::fmt::Debug;

use meshloom_core::sets::{MemberIndex, SETS};
use meshloom_core::{
    Holder, ModelEntity, Order, Relation, Result, Set, SetOperation, Sets, Tag, Value, ensure,
};
use meshloom_topology::{Mesh, Topology};

use super::Distributed;
use crate::{Communicator, map_parts};

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// The sets, with their names and relations. Each part lists the members that it has.
    pub fn sets(&self) -> &Sets {
        self.template.sets()
    }

    /// Adds an empty set of mesh entities, which may span parts.
    pub fn add_set(&mut self, name: &str, order: Order) -> Result<Set> {
        self.require_column(MemberIndex::schema(SETS))?;
        self.replicate(&("add set", name, order), |mesh| mesh.add_set(name, order))
    }

    /// Adds an empty set of model entities, which every rank has whole.
    pub fn add_model_set(&mut self, name: &str, order: Order) -> Result<Set<ModelEntity>> {
        self.replicate(&("add model set", name, order), |mesh| mesh.add_model_set(name, order))
    }

    /// Appends `entity` to a set of model entities.
    pub fn add_to_model_set(&mut self, set: Set<ModelEntity>, entity: ModelEntity) -> Result<()> {
        self.replicate(&("add", set, entity), |mesh| mesh.add_to_set(set, entity))
    }

    /// Takes the last copy of `entity` out of a set, and tells whether there was one.
    pub fn remove_from_model_set(
        &mut self,
        set: Set<ModelEntity>,
        entity: ModelEntity,
    ) -> Result<bool> {
        self.replicate(&("remove", set, entity), |mesh| mesh.remove_from_set(set, entity))
    }

    /// The members of a set of model entities. Not collective.
    pub fn model_members(&self, set: Set<ModelEntity>) -> Result<Vec<ModelEntity>> {
        self.template.members(set)
    }

    /// [`Mesh::remove_set`], on every part.
    pub fn remove_set<M>(&mut self, set: Set<M>) -> Result<()> {
        self.replicate(&("remove set", set), |mesh| mesh.remove_set(set))?;
        self.on_memberships(&|members| members.empty_set(set.id()));
        Ok(())
    }

    /// [`Mesh::relate_sets`], on every part.
    pub fn relate_sets<M>(&mut self, upper: Set<M>, how: Relation, lower: Set<M>) -> Result<()> {
        self.replicate(&("relate", upper, how, lower), |mesh| mesh.relate_sets(upper, how, lower))
    }

    /// [`Mesh::unrelate_sets`], on every part.
    pub fn unrelate_sets<M>(&mut self, upper: Set<M>, how: Relation, lower: Set<M>) -> Result<()> {
        let change = ("unrelate", upper, how, lower);
        self.replicate(&change, |mesh| mesh.unrelate_sets(upper, how, lower))
    }

    /// [`Mesh::combine_sets`], on every part. No members are sent.
    pub fn combine_sets<M>(
        &mut self,
        name: &str,
        a: Set<M>,
        operation: SetOperation,
        b: Set<M>,
    ) -> Result<Set<M>> {
        let combine =
            |mesh: &mut Mesh<T>| mesh.sets_mut().combine(name, [a.id(), b.id()], operation);
        let (id, end) = self.replicate(&(name, a, operation, b), combine)?;
        self.on_memberships(&|members| members.combine([id, a.id(), b.id()], operation, end));
        Ok(Set::with_id(id))
    }

    /// The value of a sparse tag on the mesh, a set or a model entity. Not collective.
    pub fn get_tag<V: Value>(&self, tag: Tag<V>, holder: impl Into<Holder>) -> Result<Option<V>> {
        self.template.get_tag(tag, replicated(holder.into())?)
    }

    /// Gives the mesh, a set or a model entity a value of a sparse tag, which every part can read.
    pub fn set_tag<V: Value>(
        &mut self,
        tag: Tag<V>,
        holder: impl Into<Holder>,
        value: V,
    ) -> Result<()> {
        let (holder, bytes) = (holder.into(), value.packed());
        let write =
            |mesh: &mut Mesh<T>| mesh.write_tag(tag.column(), replicated(holder)?, Some(&bytes));
        self.replicate(&(tag, holder, &bytes), write)
    }

    /// Takes a sparse tag off the mesh, a set or a model entity.
    pub fn unset_tag<V>(&mut self, tag: Tag<V>, holder: impl Into<Holder>) -> Result<()> {
        let holder = holder.into();
        self.replicate(&(tag, holder), |mesh| mesh.unset_tag(tag, replicated(holder)?))
    }

    fn on_memberships(&mut self, change: &(dyn Fn(&mut meshloom_core::attached::Column) + Sync)) {
        map_parts(&mut self.parts, |part| part.mesh_mut().internal_mut(SETS).map(change));
    }

    /// Makes a change to the table of sets, once ranks agree on its `description`. They then hold
    /// equal tables, so it fails on all or none, unless a handle is of another mesh on some.
    #[doc(hidden)]
    pub fn replicate<R>(
        &mut self,
        description: &dyn Debug,
        change: impl FnOnce(&mut Mesh<T>) -> Result<R>,
    ) -> Result<R> {
        self.network().same(&format!("{description:?}"), "a change to sets or shared tags")?;
        // While parts share the table, changing it would copy it.
        let empty = Mesh::new();
        self.parts.iter_mut().for_each(|part| part.mesh_mut().share_catalog(&empty));
        let result = change(&mut self.template);
        self.parts.iter_mut().for_each(|part| part.mesh_mut().share_catalog(&self.template));
        self.network().agree(result)
    }
}

fn replicated(holder: Holder) -> Result<Holder> {
    let local = matches!(holder, Holder::Entity(_) | Holder::Part(_) | Holder::PartSet(_));
    ensure!(!local, Argument, "the tags of {holder:?} are on the part that has it");
    Ok(holder)
}
