//! The part of a transfer that knows nothing of the meshes' types.

use alloc::{vec, vec::Vec};

use meshloom_core::{Key, Result, attached::ColumnId, ensure};
use meshloom_parallel::Halo;

use super::{
    host::{Host, Vectors},
    integrals::{Integrals, zeros},
    layer::{Layer, Passage},
    nodes::Route,
    options::Policy,
    report::Report,
    seams::Seams,
    side::{Side, Values},
    solve::update,
    space::Coding,
};
use crate::supermesh::Totals;

type VisitRow<'a> = &'a mut dyn FnMut(Key, &[Key], &[f64]);

/// Each pair holds the source's, then the target's. All methods are collective.
pub(super) struct Plan {
    pub sides: [Side; 2],
    pub halo: Halo<f64>,
    pub policy: Policy,
    /// None for an interpolation.
    pub route: Option<Route>,
    pub layers: Vec<Layer>,
    pub integrals: [Integrals; 2],
    pub zones: usize,
    pub totals: Totals,
    pub uncovered: f64,
}

impl Plan {
    /// The new values of the target's field.
    pub fn apply(
        &self,
        meshes: [&dyn Host; 2],
        fields: [(ColumnId, Coding); 2],
        is_bounded: bool,
    ) -> Result<(Values, Report)> {
        let [source, target] =
            [0, 1].map(|i| self.sides[i].read(meshes[i], fields[i].0, fields[i].1));
        let ((source, is_label), (mut target, is_for_label)) = (source?, target?);
        let (given, wanted) = (source.width, target.width);
        ensure!(
            given == wanted,
            Argument,
            "the source field has {given} components and the target field {wanted}"
        );
        let is_label = is_label || is_for_label || matches!(fields[0].1, Coding::Words(_));
        self.check_kind(is_label)?;
        if self.policy.is_periodic && given > 1 && !is_label {
            self.check_turns(meshes[1], fields[1].0)?;
        }

        let (networks, seams) = (meshes.map(Host::network), Seams::new(meshes[1], &self.halo));
        let carry = |values: &Vectors, width| match &self.route {
            Some(route) => route.carry(networks, values, width),
            None => Ok(Vec::new()),
        };
        let choices = match is_label {
            true => self.layers[0]
                .largest_overlaps(&Values { width: given, parts: carry(&source.parts, given)? }),
            false => Vec::new(),
        };
        let mut report = Report {
            source_integral: vec![],
            target_integral: vec![],
            restored: vec![],
            iterations: 0,
        };
        for k in 0..given {
            let (source, old) = (&source.component(k), &target.component(k));
            let total = self.integrals[0].of(networks[0], None, &|p, i| source[p][i])?;
            ensure!(
                total.is_finite() || is_label,
                Argument,
                "the source field has a value that is not finite; cells with NaN can be skipped on request"
            );
            let (policy, supplied) = (&self.policy, &carry(source, 1)?);
            let passage = Passage {
                source_network: networks[0],
                seams: &seams,
                policy,
                source,
                supplied,
                old,
            };
            let mut x = match is_label {
                true => self.copy(&passage, &choices)?,
                false => self.average(&passage, is_bounded, &mut report.iterations)?,
            };
            let integral = |x: &Vectors| {
                self.integrals[1]
                    .of(networks[1], None, &|p, i| if x[p][i].is_nan() { 0.0 } else { x[p][i] })
            };
            let before = integral(&x)?;
            let mut after = before;
            if policy.restores && !is_label {
                let of_zone =
                    |zone| self.integrals[0].of(networks[0], Some(zone), &|p, i| source[p][i]);
                let wanted = (0..self.zones).map(of_zone).collect::<Result<Vec<_>>>()?;
                self.integrals[1].restore(&seams, &wanted, &mut x)?;
                after = integral(&x)?;
            }
            report.source_integral.push(total);
            report.target_integral.push(after);
            report.restored.push(after - before);
            target.set_component(k, x);
        }
        Ok((target, report))
    }

    /// A projection between cells serves labels and reals alike, as long as nothing is sampled
    /// differently. All else is prepared for one of the two.
    fn check_kind(&self, is_label: bool) -> Result<()> {
        let was_label = self.sides.iter().any(|side| side.space.is_label);
        let is_on_cells = self.sides.iter().all(|side| side.space.basis.degree() == 0);
        let [given, prepared] =
            [is_label, was_label].map(|is| if is { "a label" } else { "a real field" });
        ensure!(
            is_label == was_label || is_on_cells,
            Argument,
            "this is {given}, but the transfer was prepared for {prepared}: labels are copied and never averaged"
        );
        Ok(())
    }

    /// Components are moved one by one, so they cannot mix at a match.
    fn check_turns(&self, target: &dyn Host, field: ColumnId) -> Result<()> {
        let name = &target.schema(field)?.0.name;
        ensure!(
            !self.sides[1].space.basis.is_continuous() || !target.has_turning_matches()?,
            Unsupported,
            "the components of {name:?} cannot share unknowns across a rotation, where a Cartesian \
             vector turns: move it without the periodic option, or give each cylindrical component \
             a field of its own"
        );
        Ok(())
    }

    /// Each node gets the mean of the layers that claim it.
    fn average(
        &self,
        passage: &Passage<'_>,
        is_bounded: bool,
        iterations: &mut usize,
    ) -> Result<Vectors> {
        let (mut means, mut totals) = (self.rest(passage), zeros(passage.old));
        for layer in &self.layers {
            let (x, taken) =
                layer.apply(passage, is_bounded.then_some(self.sides[1].space.basis.degree()))?;
            *iterations = taken.max(*iterations);
            update(&mut means, |mean, p, i| match (totals[p][i], layer.claims[p][i]) {
                (_, 0.0) => {}
                (0.0, _) => *mean = x[p][i],
                (total, claim) => *mean += (x[p][i] - *mean) * (claim / (total + claim)),
            });
            update(&mut totals, |total, p, i| *total += layer.claims[p][i]);
        }
        Ok(means)
    }

    /// Each node gets the value of the layer with the greatest claim, or its chosen column.
    fn copy(&self, passage: &Passage<'_>, choices: &[Vec<Option<u32>>]) -> Result<Vectors> {
        let (mut values, mut greatest) = (self.rest(passage), zeros(passage.old));
        for layer in &self.layers {
            let (x, claims) = (layer.outside(passage)?, &layer.claims);
            update(&mut values, |value, p, i| {
                *value = if claims[p][i] > greatest[p][i] { x[p][i] } else { *value }
            });
            update(&mut greatest, |most, p, i| *most = most.max(claims[p][i]));
        }
        for ((values, choices), supplied) in values.iter_mut().zip(choices).zip(passage.supplied) {
            for (value, choice) in values.iter_mut().zip(choices) {
                *value = choice.map_or(*value, |column| supplied[column as usize]);
            }
        }
        Ok(values)
    }

    /// The values of the nodes that no layer claims.
    fn rest(&self, passage: &Passage<'_>) -> Vectors {
        if self.policy.keeps_rest { passage.old.clone() } else { zeros(passage.old) }
    }

    pub fn for_each_row(&self, meshes: [&dyn Host; 2], visit: VisitRow<'_>) -> Result<()> {
        (0..2).try_for_each(|i| self.sides[i].check_mesh(meshes[i]))?;
        let is_named =
            self.sides.iter().all(|side| side.space.pattern.iter().all(|&nodes| nodes < 2));
        ensure!(
            is_named,
            Unsupported,
            "rows and columns are named by entities, so each may have only one node"
        );
        let route = self.route.as_ref();
        let route = route.ok_or_else(|| {
            meshloom_core::error!(Argument, "an interpolation has no mass matrix")
        })?;
        let [sources, targets] = [0, 1].map(|i| meshes[i].keys(&self.sides[i].space));
        let (supplied, mut names) =
            (route.carry(meshes.map(Host::network), &sources, 1)?, Vec::new());
        for solver in self.layers.iter().flat_map(|layer| &layer.solver) {
            for ((rows, system), keys) in targets.iter().zip(&solver.systems).zip(&supplied) {
                for (row, &key) in rows.iter().enumerate() {
                    let (columns, values) = system.mixed.row(row);
                    names.clear();
                    names.extend(columns.iter().map(|&column| keys[column as usize]));
                    if !names.is_empty() {
                        visit(key, &names, values);
                    }
                }
            }
        }
        Ok(())
    }
}
