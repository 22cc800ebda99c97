//! The mesh to adapt, with what every step needs to know of it.

use alloc::{string::String, vec, vec::Vec};

use meshloom_core::{Kind, Result, Vertex, ensure};
use meshloom_parallel::{Communicator, Distributed, Network, Ownership, Part, map_parts};
use meshloom_topology::{Mesh, Topology};
use num_traits::Float;

use super::labels::Frozen;
use super::options::{Adaptation, Goal};
use super::piece::Point;
use super::rules::Rules;
use super::survey::Survey;
use super::tally::Tally;
use super::{checks, interpolate, periodic, sizing};
use crate::metric::{Metric, at_vertices};
use crate::surface::{self, Fit};

/// What is known of each local part, or of a window in it.
pub(super) struct Input {
    /// By vertex slot.
    pub points: Vec<Vec<Point>>,
    pub frozen: Vec<Frozen>,
    pub fits: Vec<Fit>,
    /// Of the whole mesh.
    pub frozen_cells: u64,
}

pub(super) struct Task<'a, T: Topology> {
    pub net: Network<'a>,
    pub template: &'a Mesh<T>,
    pub parts: &'a [Part<T>],
    pub ownership: Ownership,
    pub how: &'a Adaptation<'a>,
    pub rules: Rules<'a>,
    pub frozen_classes: &'a [bool],
    /// Above the ids of all vertices, and of all cells.
    pub id_bounds: [u64; 2],
}

impl<'a, T: Topology> Task<'a, T> {
    /// Collective.
    pub fn prepare<C: Communicator>(
        mesh: &'a Distributed<T, C>,
        how: &'a Adaptation<'a>,
        frozen_classes: &'a [bool],
    ) -> Result<(Self, Input)> {
        let (net, template, parts) = (mesh.network(), mesh.template(), mesh.parts());
        let points = map_parts(parts.iter().zip(metrics(mesh, how.goal)?), |(part, metrics)| {
            let point = |(slot, metric)| Point::new(part.position(Vertex::new(slot)), metric);
            metrics.into_iter().enumerate().map(point).collect()
        });
        checks::cells(net, parts)?;
        let id_bounds = mesh.id_bounds()?;
        let has_room = id_bounds.iter().all(|&bound| bound < u64::MAX - (1 << 56));
        ensure!(has_room, Overflow, "the global ids are too high to leave room for new ones");
        let rules = Rules {
            axes: T::SPACE_DIMENSION,
            is_single: size_of::<T::Scalar>() == size_of::<f32>(),
            classes: template.model().all().to_vec(),
            model: how.model,
            function: if let Goal::Function(function) = how.goal { Some(function) } else { None },
            // Two facets then meet at less than the sharp angle, so the next fit finds no new ridge.
            least_alignment: Float::cos(0.45 * how.sharp_angle.min(60.0).to_radians()),
            transforms: periodic::transforms(net, parts)?,
            match_tolerance: periodic::tolerance(net, parts)?,
            part_count: mesh.part_count(),
        };
        let frozen = Frozen::find(net, parts, frozen_classes, &|_, _| false)?;
        let objects = frozen.iter().flat_map(|frozen| &frozen.objects);
        let frozen_cells = objects.filter_map(|object| object.as_cell()).count() as u64;
        let frozen_cells = net.reduce(frozen_cells, |a, b| a + b)?;
        let (fits, ownership) = (surface::fit(net, parts, how.sharp_angle)?, mesh.ownership());
        let task = Self { net, template, parts, ownership, how, rules, frozen_classes, id_bounds };
        Ok((task, Input { points, frozen, fits, frozen_cells }))
    }

    pub fn survey(&self, input: &Input) -> Vec<Survey> {
        let each = self.parts.iter().zip(&input.frozen).zip(&input.points);
        map_parts(each, |((part, frozen), points)| Survey::of(part, frozen, points))
    }

    /// The figures of each part, but for the cells among its core vertices if there are `cores`.
    pub fn tallies(&self, input: &Input, surveys: &[Survey], cores: &[&[bool]]) -> Vec<Tally> {
        map_parts(self.parts.iter().zip(surveys).enumerate(), |(local, (part, survey))| {
            let (points, core) = (&input.points[local], cores.get(local).copied());
            survey.tally(points, core.unwrap_or(&[]), &|v| part.vertex_id(Vertex::new(v as usize)))
        })
    }

    /// The names of the fields that cannot be interpolated.
    pub fn copied(&self) -> Vec<String> {
        let schemas = self.template.attached().columns().map(|(_, column)| column.schema());
        let copied = schemas
            .filter(|&schema| schema.is_field() && interpolate::basis_of::<T>(schema).is_none());
        copied.map(|schema| schema.name.clone()).collect()
    }
}

/// Collective. The metric at each vertex slot of each local part.
fn metrics<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    goal: Goal,
) -> Result<Vec<Vec<Metric>>> {
    let axes = T::SPACE_DIMENSION;
    let usual = match goal {
        Goal::Field(field) => return at_vertices(mesh, field),
        Goal::Size(size) => Metric::from_size(axes, size)?,
        Goal::Function(_) => Metric::isotropic(axes, 1.0),
    };
    let all = map_parts(mesh.parts(), |part| {
        let mut metrics = vec![usual; part.slot_count(Kind::Vertex)];
        if let Goal::Function(function) = goal {
            for vertex in part.vertices() {
                metrics[vertex.index()] = sizing::ask(function, axes, part.position(vertex))?;
            }
        }
        Ok(metrics)
    });
    mesh.network().agree(all.into_iter().collect())
}
