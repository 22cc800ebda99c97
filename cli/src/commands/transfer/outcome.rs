//! What a transfer did, as notes and in the report.

use meshloom::transfer;
use serde_json::Value;

use super::{Outside, Preserve, Transfer, moves::Move};
use crate::job::Job;
use crate::report::{Report, counted, figure};

/// Below this share of a measure or an integral, a difference is rounding.
const ROUNDING: f64 = 1e-10;

pub struct Outcome<'a> {
    pub moves: &'a [Move],
    pub transfers: &'a [transfer::Transfer],
    /// For each move.
    pub done: Vec<transfer::Report>,
    /// The source's and the target's.
    pub dimensions: [usize; 2],
    /// Whether the meshes are surfaces or curves that were projected onto each other.
    pub is_curved: bool,
    pub has_curved_cells: bool,
    pub has_matches: bool,
}

impl Outcome<'_> {
    pub(super) fn tell(&self, command: &Transfer, job: &mut Job) {
        let line = |(it, done): (&Move, &transfer::Report)| {
            let how = match (it.given.is_label, command.interpolate) {
                (true, _) => "copied".into(),
                (_, true) => "interpolated".into(),
                _ => counted(done.iterations as u64, "iteration"),
            };
            format!("{:?} from {} to {}, {how}", it.name, it.given.basis, it.basis)
        };
        job.note(self.moves.iter().zip(&self.done).map(line).collect::<Vec<_>>().join("\n"));
        let notes = [self.outside(command), self.curvature(command), self.matches(command)];
        let drifts = self
            .moves
            .iter()
            .zip(&self.done)
            .filter_map(|(it, done)| self.drift(command, it, done));
        notes.into_iter().flatten().chain(drifts).for_each(|note| job.warn(&note));
    }

    fn uncovered(&self) -> f64 {
        self.transfers.iter().map(transfer::Transfer::uncovered).fold(0.0, f64::max)
    }

    fn farthest(&self) -> Option<f64> {
        self.transfers.iter().filter_map(transfer::Transfer::farthest_outside).reduce(f64::max)
    }

    fn totals(&self) -> Option<meshloom::supermesh::Totals> {
        self.transfers.iter().map(transfer::Transfer::totals).max_by_key(|totals| totals.overlaps)
    }

    fn reals(&self) -> impl Iterator<Item = &Move> {
        self.moves.iter().filter(|it| !it.given.is_label)
    }

    fn is_zero_outside(&self, command: &Transfer) -> bool {
        let is_zoned = command.within.is_some() || command.by_material;
        let by_default = !is_zoned && !command.interpolate && self.reals().next().is_some();
        command.outside.map_or(by_default, |outside| outside == Outside::Zero)
    }

    fn outside(&self, command: &Transfer) -> Option<String> {
        let fate = match command.outside {
            Some(Outside::Keep) => "keeps its values",
            Some(Outside::Zero) => "counts as 0",
            None if self.is_zero_outside(command) => {
                "counts as 0; --outside nearest or keep gives it values"
            }
            _ => "goes on from the nearest point of the source",
        };
        let (uncovered, shared) =
            (self.uncovered(), self.totals().map_or(0.0, |totals| totals.measure));
        let zone = if command.by_material { "its material in " } else { "" };
        if uncovered > ROUNDING * shared {
            let measure = figure(uncovered);
            return Some(format!(
                "a measure of {measure} of the target lies outside {zone}the source, where the field {fate}"
            ));
        }
        let far = figure(self.farthest().filter(|_| !command.skip_nan)?);
        Some(format!(
            "nodes of the target lie up to {far} outside {zone}the source, where the field {fate}"
        ))
    }

    fn curvature(&self, command: &Transfer) -> Option<String> {
        self.reals().next().filter(|_| !command.interpolate)?;
        let corners = "curved cells are intersected as the straight ones of their corners; --interpolate follows their curves";
        let areas = "the meshes are curved and differ in measure, so the integral is kept and a constant is not; --preserve constants chooses the other way";
        let is_unchosen =
            self.is_curved && command.preserve.is_none() && self.is_zero_outside(command);
        let notes = [self.has_curved_cells.then_some(corners), is_unchosen.then_some(areas)];
        Some(notes.into_iter().flatten().collect::<Vec<_>>().join(". Also, "))
            .filter(|note| !note.is_empty())
    }

    fn matches(&self, command: &Transfer) -> Option<String> {
        let mut shared = self.reals().filter(|it| self.has_matches && it.basis.is_continuous());
        shared.next().filter(|_| !command.periodic).map(|_| {
            "the target is periodic, and its matched nodes may differ; --periodic makes them one".into()
        })
    }

    /// A change in the integral that the user has not asked for.
    fn drift(&self, command: &Transfer, it: &Move, done: &transfer::Report) -> Option<String> {
        let is_meant = command.interpolate
            || command.skip_nan
            || command.outside == Some(Outside::Keep)
            || command.preserve == Some(Preserve::Constants);
        if is_meant || it.given.is_label || self.dimensions[0] > self.dimensions[1] {
            return None;
        }
        let mut pairs = done.source_integral.iter().zip(&done.target_integral);
        let is_open =
            self.uncovered() > 0.0 || self.is_curved || self.dimensions[0] < self.dimensions[1];
        let (&from, &to) =
            pairs.find(|&(from, to)| (from - to).abs() > ROUNDING * from.abs().max(1e-3))?;
        let (name, change) = (&it.name, figure(to - from));
        is_open.then(|| {
            format!(
                "the integral of {name:?} changes by {change} from {}; --restore-integral keeps it",
                figure(from)
            )
        })
    }

    pub(super) fn add_to(&self, command: &Transfer, mut report: Report) -> Report {
        if let Some(totals) = self.totals().filter(|_| !command.interpolate) {
            report = report.with("overlaps", totals.overlaps).with("uncovered", self.uncovered());
        }
        if let Some(distance) = self.farthest() {
            report = report.with("farthest_outside", distance);
        }
        report = report.with("source_integral", self.by_field(|done| &done.source_integral));
        report = report.with("target_integral", self.by_field(|done| &done.target_integral));
        match command.restore_integral {
            true => report.with("restored", self.by_field(|done| &done.restored)),
            false => report,
        }
    }

    /// A number for a scalar field, a list for any other, and those by name for several fields.
    fn by_field(&self, pick: fn(&transfer::Report) -> &[f64]) -> Value {
        let value =
            |done| if let [only] = *pick(done) { only.into() } else { Value::from(pick(done)) };
        match &self.done[..] {
            [only] => value(only),
            all => Value::Object(
                self.moves.iter().map(|it| it.name.clone()).zip(all.iter().map(value)).collect(),
            ),
        }
    }
}
