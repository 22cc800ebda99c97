//! A part, an instance or the assembly: each numbers its nodes and elements and names its sets.

use std::ops::Range;

use meshloom_core::{Map, Transform, vector::Vector};

use super::types::Kind;
use crate::read::numbering::Numbering;

/// A node or an element.
#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    /// The position of the instance that has it, or [`OWN`].
    pub scope: u32,
    pub label: u32,
}

/// The scope in which a member is named.
pub(super) const OWN: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum SetKind {
    Nodes,
    Elements,
    Surface,
}

#[derive(Clone, Debug)]
pub(super) struct Set {
    pub kind: SetKind,
    pub name: String,
    pub members: Vec<Member>,
    /// Of a surface: the name of a side, which may be empty, for each range of members.
    pub sides: Vec<(Range<usize>, String)>,
    /// Of a set of nodes: elements whose nodes it has too.
    pub elements: Vec<Member>,
    /// Whether it lists ranges, which may have gaps.
    pub generated: bool,
    /// Whether Abaqus made it for its own use.
    pub internal: bool,
    pub in_surface: bool,
    pub in_section: bool,
}

#[derive(Clone, Default)]
pub(super) struct Scope {
    pub name: String,
    pub nodes: Numbering,
    pub points: Vec<Vector>,
    pub elements: Numbering,
    /// The label and kind of each element. A joint has no kind and no nodes.
    pub kinds: Vec<(u32, Option<Kind>)>,
    /// In VTK's order, element after element.
    pub element_nodes: Vec<Member>,
    pub sets: Vec<Set>,
    set_places: Map<(SetKind, String), usize>,
    /// Where an instance is put, if not where its part is.
    pub motion: Option<Transform>,
}

impl Scope {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Names do not depend on case.
    pub fn find_set(&self, kind: SetKind, name: &str) -> Option<usize> {
        self.set_places.get(&(kind, name.to_uppercase())).copied()
    }

    /// The position of a set, which is added if it is new.
    pub fn open_set(&mut self, kind: SetKind, name: &str) -> usize {
        *self.set_places.entry((kind, name.to_uppercase())).or_insert_with(|| {
            self.sets.push(Set {
                kind,
                name: name.into(),
                members: Vec::new(),
                sides: Vec::new(),
                elements: Vec::new(),
                generated: false,
                internal: false,
                in_surface: false,
                in_section: false,
            });
            self.sets.len() - 1
        })
    }

    /// About the bytes of a copy.
    pub fn size(&self) -> usize {
        let sets = self.sets.iter().map(|set| 32 + set.members.len() + set.elements.len());
        let words = 4 * self.points.len() + 4 * self.kinds.len() + self.element_nodes.len();
        size_of::<Self>() + 8 * (words + sets.sum::<usize>())
    }
}
