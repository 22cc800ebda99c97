//! What a command found and did, for people and for scripts.

mod json;
mod table;

use meshloom::partition::Quality;
use meshloom::prelude::*;
use meshloom::{Census, Group, Result};
use serde_json::Value;

use crate::job::Parts;
pub use table::{counted, figure, whole};

macro_rules! stages {
    ($($stage:ident $name:literal)*) => {
        #[derive(Clone, Copy, PartialEq)]
        pub enum Stage { $($stage),* }

        impl Stage {
            const ALL: &[Self] = &[$(Self::$stage),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}
stages! {
    Read "read" Build "build" Check "check" Stacks "stacks" Partition "partition" Migrate "migrate"
    Balance "balance" Reorder "reorder" Ghost "ghost" Refine "refine" Estimate "estimate"
    Find "find" Intersect "intersect" Solve "solve" Write "write" Adapt "adapt" Locate "locate"
    Improve "improve" Extract "extract" Report "report"
}

/// A stage that has run.
pub struct Step {
    pub stage: Stage,
    pub seconds: f64,
    pub note: String,
}

#[derive(Default)]
pub struct Report {
    pub before: Option<Figures>,
    /// The resulting mesh.
    pub after: Option<Figures>,
    /// The groups, for the commands that list them.
    pub groups: Option<Vec<Group>>,
    /// The command's own figures by their JSON keys, which take the place of the mesh's.
    pub findings: Vec<(&'static str, Value)>,
}

impl Report {
    pub fn of<T: Topology>(mesh: &Parts<T>) -> Result<Self> {
        Ok(Self { after: Some(Figures::of(mesh)?), ..Self::default() })
    }

    #[must_use]
    pub fn with(mut self, key: &'static str, value: impl Into<Value>) -> Self {
        self.findings.push((key, value.into()));
        self
    }
}

/// The state of a mesh.
pub struct Figures {
    dimension: usize,
    parts: usize,
    census: Census,
    quality: Quality,
    curved_measure: Option<f64>,
    /// Of the dimension that was ghosted.
    ghosts: u64,
    fields: Vec<FieldFacts>,
}

impl Figures {
    pub fn of<T: Topology>(mesh: &Parts<T>) -> Result<Self> {
        Self::with_quality(mesh, mesh.quality()?)
    }

    pub fn with_quality<T: Topology>(mesh: &Parts<T>, quality: Quality) -> Result<Self> {
        let census = mesh.census()?;
        let ghosted =
            mesh.ghost_layers().and_then(|ghosts| ghosts.dimension).unwrap_or(T::DIMENSION);
        let (ghosts, fields) = (census.ghosts[ghosted], describe_fields(mesh));
        let (dimension, parts) = (T::DIMENSION, mesh.part_count());
        Ok(Self {
            dimension,
            parts,
            census,
            quality,
            curved_measure: mesh.curved_measure()?,
            ghosts,
            fields,
        })
    }

    /// Those that `mesh`, which has no ghosts, had in one part of `heap_bytes`.
    pub fn undivided<T: Topology>(mesh: &Parts<T>, heap_bytes: u64) -> Result<Self> {
        let mut figures = Self::with_quality(mesh, mesh.undivided_quality()?)?;
        (figures.parts, figures.census.heap_bytes) = (1, heap_bytes);
        Ok(figures)
    }

    fn bytes_per_cell(&self) -> f64 {
        self.census.heap_bytes as f64 / self.census.entities[self.dimension].max(1) as f64
    }
}

pub struct FieldFacts {
    pub name: String,
    /// How many nodes each vertex, edge, face and cell has.
    nodes: [usize; 4],
    components: usize,
    /// The basis, if the field names one.
    basis: Option<Basis>,
    is_label: bool,
}

impl FieldFacts {
    fn homes(&self) -> Vec<&'static str> {
        let kinds = PLURALS.into_iter().zip(self.nodes);
        kinds.filter(|&(_, nodes)| nodes > 0).map(|(name, _)| name).collect()
    }
}

const PLURALS: [&str; 4] = ["vertices", "edges", "faces", "cells"];

pub fn describe_fields<T: Topology>(mesh: &Parts<T>) -> Vec<FieldFacts> {
    let schemas = mesh.template().attached().columns().map(|(_, column)| column.schema());
    let facts = schemas.filter(|schema| schema.is_field()).map(|schema| FieldFacts {
        name: schema.name.clone(),
        nodes: schema.layout.pattern(T::DIMENSION),
        components: schema.layout.components() * schema.value.1,
        basis: schema.basis,
        is_label: schema.is_label(),
    });
    facts.collect()
}
