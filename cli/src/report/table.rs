//! The report for people.

use meshloom::Kind;
use serde_json::Value;

use super::{Figures, PLURALS, Report, Step};
use crate::terminal::printable;

/// A label, its value, and whether that is worth a line.
type Row = (String, String, bool);

impl Report {
    pub fn table(&self, steps: &[Step]) -> String {
        let findings = self.findings.iter().flat_map(|(key, value)| match value {
            Value::Object(figures) => figures
                .iter()
                .filter_map(|(which, value)| finding(&format!("{which} {key}"), value))
                .collect(),
            _ => Vec::from_iter(finding(key, value)),
        });
        let blocks = [
            steps.iter().flat_map(Step::lines).collect(),
            self.columns(),
            findings.collect(),
            self.names(),
        ];
        let blocks = blocks.iter().filter(|block| !block.is_empty());
        printable(&blocks.map(|block| block.join("\n") + "\n").collect::<Vec<_>>().join("\n"))
    }

    fn columns(&self) -> Vec<String> {
        let Some(after) = self.after.as_ref().map(Figures::rows) else { return Vec::new() };
        let Some(before) = self.before.as_ref().map(Figures::rows) else {
            let rows = after.into_iter().filter(|row| row.2);
            return rows.map(|(label, value, _)| format!("{label:<20}{value:>16}")).collect();
        };
        let heading = [("".into(), "before".into(), true)].into_iter().chain(before);
        let rows = heading.zip([("".into(), "after".into(), true)].into_iter().chain(after));
        let rows = rows.filter(|(before, after)| before.2 || after.2);
        rows.map(|(before, after)| format!("{:<20}{:>16}{:>16}", after.0, before.1, after.1))
            .collect()
    }

    fn names(&self) -> Vec<String> {
        let groups = self.groups.iter().flatten().map(|group| {
            format!("group {:?}: dimension {}, tag {}", group.name, group.dimension, group.tag)
        });
        let fields = self.after.iter().flat_map(|after| &after.fields).map(|field| {
            let components = counted(field.components as u64, "component");
            let meaning = match field.basis {
                Some(basis) => format!(", {basis}"),
                None if field.is_label => ", a label".into(),
                None => String::new(),
            };
            format!(
                "field {:?}: {components} on {}{meaning}",
                field.name,
                field.homes().join(" and ")
            )
        });
        groups.chain(fields).collect()
    }
}

impl Step {
    fn lines(&self) -> Vec<String> {
        let mut notes = self.note.lines();
        let (name, note) = (self.stage.name(), notes.next().unwrap_or_default());
        let first = format!("{name:<10}{:>8.3} s  {note}", self.seconds).trim_end().to_owned();
        [first].into_iter().chain(notes.map(|note| format!("{:22}{note}", ""))).collect()
    }
}

impl Figures {
    /// The same labels for every mesh of a dimension, so that two states line up.
    fn rows(&self) -> Vec<Row> {
        let (census, quality, top) = (&self.census, &self.quality, self.dimension);
        let plural = |dimension| PLURALS[Kind::of(dimension, top) as usize];
        let always = |label: &str, value: String| (label.to_owned(), value, true);
        let nonzero = |label: &str, count: u64| (label.to_owned(), whole(count), count > 0);
        let divided = |label: &str, value: String| (label.to_owned(), value, self.parts > 1);

        let mut rows = vec![always("dimension", top.to_string())];
        rows.extend((0..=top).map(|d| always(plural(d), whole(census.entities[d]))));
        rows.extend(meshloom::Shape::ALL.iter().map(|shape| {
            let count = census.cells.iter().find(|cells| cells.0 == *shape);
            nonzero(&format!("  {shape}"), count.map_or(0, |cells| cells.1))
        }));
        rows.push(always(&format!("boundary {}", plural(top - 1)), whole(census.boundary)));
        let (measure, curved) = (["length", "area", "volume"][top - 1], self.curved_measure);
        rows.push(always(measure, figure(census.measure)));
        rows.push((
            format!("curved {measure}"),
            figure(curved.unwrap_or(census.measure)),
            curved.is_some(),
        ));
        rows.extend(
            (0..top).map(|d| nonzero(&format!("matched {}", plural(d)), census.matched[d])),
        );
        rows.push(always("parts", whole(self.parts as u64)));
        rows.extend((0..=top).map(|d| {
            let kind = Kind::of(d, top);
            divided(&format!("{kind} imbalance"), format!("{:.3}", quality.imbalance[d]))
        }));
        rows.extend([
            divided("vertices per part", format!("{:.1}", quality.mean_entities[0])),
            divided("neighbors per part", format!("{:.1}", quality.mean_neighbors)),
            divided("shared vertices", whole(quality.boundary_entities[0])),
            nonzero("detached pieces", quality.disconnected_components),
            nonzero("empty parts", quality.empty_parts as u64),
            nonzero("ghosts", self.ghosts),
            always("bytes per cell", format!("{:.1}", self.bytes_per_cell())),
        ]);
        rows
    }
}

fn finding(key: &str, value: &Value) -> Option<String> {
    Some(format!("{:<20}{:>16}", key.replace('_', " "), plain(value)?))
}

/// A number or a list of them. The stages tell people of anything else.
fn plain(value: &Value) -> Option<String> {
    match value {
        Value::Array(items) => {
            items.iter().map(plain).collect::<Option<Vec<_>>>().map(|items| items.join(", "))
        }
        _ => value.as_u64().map(whole).or(value.as_f64().map(figure)),
    }
}

/// With commas between the thousands.
pub fn whole(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", whole(count), if count == 1 { "" } else { "s" })
}

/// To ten significant digits, without trailing zeros.
pub fn figure(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 | 1e-3..1e10 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}
