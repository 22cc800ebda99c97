//! What `meshloom adapt` tells people and scripts.

use meshloom::adapt::{Adapted, Conformity, Extreme, Progress};
use serde_json::json;

use crate::report::{Report, counted, whole};

/// Past these, the result gets a notice.
const FEW_UNIT_EDGES: f64 = 0.75;
const POOR_QUALITY: f64 = 0.1;
const LONG_EDGE: f64 = 3.0;
/// The characters of a bar that stands for everything.
const BAR: f64 = 24.0;

pub fn status(Progress { round, sweep, cells, waiting, .. }: Progress) -> String {
    let (cells, waiting) = (counted(cells, "cell"), whole(waiting));
    format!("adapt: round {round}, sweep {sweep}, {cells} in the first part, {waiting} to visit")
}

/// The histograms, before and after.
pub fn note(Adapted { before, after, rounds, .. }: &Adapted) -> String {
    let lengths = (0..10).map(|bin| match (bin, Conformity::LENGTH_BOUNDS) {
        (0, bounds) => format!("under {:.2}", bounds[0]),
        (9, bounds) => format!("over {:.2}", bounds[8]),
        (_, bounds) => format!("{:.2} to {:.2}", bounds[bin - 1], bounds[bin]),
    });
    let qualities =
        (0..10).map(f64::from).map(|bin| format!("{:.1} to {:.1}", bin / 10.0, bin / 10.0 + 0.1));
    let figures = |label: &str, of: fn(&Conformity) -> f64| {
        format!("  {label:<14}{:>8.3}{:>8.3}", of(before), of(after))
    };
    let mut lines = vec![counted(*rounds as u64, "round")];
    lines.extend(histogram("edge length", lengths.collect(), [&before.lengths, &after.lengths]));
    lines.extend([
        figures("shortest", |c| c.shortest.value),
        figures("longest", |c| c.longest.value),
    ]);
    lines.extend(histogram("quality", qualities.collect(), [&before.qualities, &after.qualities]));
    lines
        .extend([figures("worst", |c| c.worst_quality.value), figures("mean", |c| c.mean_quality)]);
    lines.join("\n")
}

/// A heading, and a line for each bin that has anything.
fn histogram(title: &str, labels: Vec<String>, counts: [&[u64; 10]; 2]) -> Vec<String> {
    let totals = counts.map(|counts| counts.iter().sum::<u64>().max(1) as f64);
    let used = labels.iter().enumerate().filter(|&(bin, _)| counts[0][bin] + counts[1][bin] > 0);
    let rows = used.map(|(bin, label)| {
        let [before, after] = [0, 1].map(|k| counts[k][bin] as f64 / totals[k]);
        let bar = "#".repeat((BAR * after).ceil() as usize);
        let row = format!("  {label:<14}{:>7.1}%{:>7.1}%  {bar}", 100.0 * before, 100.0 * after);
        row.trim_end().to_owned()
    });
    [format!("{title:<16}{:>8}{:>8}", "before", "after")].into_iter().chain(rows).collect()
}

/// What was not carried faithfully, and where the result falls short of the metric.
pub fn notices(Adapted { after, copied_fields: copied, .. }: &Adapted) -> Vec<String> {
    let place = |Extreme { value, at: [x, y, z], .. }| {
        format!("{value:.3} at ({}, {}, {})", x as f32, y as f32, z as f32)
    };
    let mut notices = Vec::new();
    if !copied.is_empty() {
        notices.push(format!("{copied:?} cannot be interpolated, so values nearby were copied"));
    }
    if after.edges == 0 {
        notices.push("nothing was adapted: only simplices that are not frozen can change".into());
    } else if after.unit_edges < FEW_UNIT_EDGES
        || after.worst_quality.value < POOR_QUALITY
        || after.longest.value > LONG_EDGE
    {
        let [shortest, longest, worst] =
            [after.shortest, after.longest, after.worst_quality].map(place);
        notices.push(format!(
            "the metric is not met everywhere: {:.1}% of the edges have unit length, the shortest \
             is {shortest}, the longest is {longest}, and the worst quality is {worst}",
            100.0 * after.unit_edges
        ));
    }
    notices
}

pub fn with_findings(report: Report, Adapted { before, after, rounds, .. }: &Adapted) -> Report {
    let extreme = |Extreme { value, at, .. }| json!({"value": value, "at": at});
    let details = |of: &Conformity| {
        json!({
            "unit_edges": of.unit_edges,
            "shortest": extreme(of.shortest),
            "longest": extreme(of.longest),
            "worst_quality": extreme(of.worst_quality),
            "mean_quality": of.mean_quality,
            "length_bounds": Conformity::LENGTH_BOUNDS,
            "lengths": of.lengths,
            "qualities": of.qualities,
        })
    };
    report
        .with("rounds", *rounds)
        .with("unit_edges", after.unit_edges)
        .with("quality", json!({"worst": after.worst_quality.value, "mean": after.mean_quality}))
        .with("conformity", json!({"before": details(before), "after": details(after)}))
}
