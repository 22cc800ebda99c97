//! The report for scripts, which depend on its keys.

use meshloom::Group;
use serde_json::{Map, Value, json};

use super::{FieldFacts, Figures, Report, Stage, Step};

impl Report {
    pub fn json(&self, steps: &[Step]) -> String {
        let mut object = self.after.as_ref().map_or_else(|| json!({}), Figures::json);
        for (key, value) in &self.findings {
            object[key] = value.clone();
        }
        if let Some(groups) = &self.groups {
            let group = |group: &Group| json!({"name": group.name, "dimension": group.dimension, "tag": group.tag});
            object["groups"] = groups.iter().map(group).collect();
        }
        if let Some(before) = &self.before {
            object["before"] = before.json();
        }
        let seconds = |&stage: &Stage| {
            let own = steps.iter().filter(|step| step.stage == stage);
            (stage.name(), own.fold(0.0, |sum, step| sum + step.seconds))
        };
        object["seconds"] = Stage::ALL.iter().map(seconds).collect();
        format!("{object}\n")
    }
}

impl Figures {
    fn json(&self) -> Value {
        let (census, quality) = (&self.census, &self.quality);
        let cells = census.cells.iter().map(|&(shape, count)| (shape.to_string(), count.into()));
        let mut object = json!({
            "dimension": self.dimension,
            "entities": census.entities,
            "cells": cells.collect::<Map<_, _>>(),
            "boundary": census.boundary,
            "measure": census.measure,
            "matched": census.matched,
            "parts": self.parts,
            "imbalance": quality.imbalance,
            "mean_vertices": quality.mean_entities[0],
            "mean_neighbors": quality.mean_neighbors,
            "max_neighbors": quality.max_neighbors,
            "shared": quality.boundary_entities[..self.dimension],
            "disconnected_components": quality.disconnected_components,
            "empty_parts": quality.empty_parts,
            "ghosts": self.ghosts,
            "bytes_per_cell": self.bytes_per_cell(),
            "fields": self.fields.iter().map(FieldFacts::json).collect::<Value>(),
        });
        self.curved_measure
            .into_iter()
            .for_each(|measure| object["curved_measure"] = measure.into());
        object
    }
}

impl FieldFacts {
    fn json(&self) -> Value {
        let mut object =
            json!({"name": self.name, "on": self.homes(), "components": self.components});
        self.basis.into_iter().for_each(|basis| object["basis"] = basis.to_string().into());
        if self.is_label {
            object["label"] = true.into();
        }
        object
    }
}
