//! The section `$Meshloom`, which other readers skip. Each line says of a view what Gmsh's own
//! sections cannot: `label i32 "material"`, or `linear "pressure"` among higher-order cells. The line
//! `straight` says that only the views need those cells' nodes.

use super::text::Text;
use crate::{
    contents::{
        Contents,
        column::{Column, Number},
        higher::LINEAR,
    },
    text::decode,
};

/// Writes the section for `views`, unless there is nothing to say.
pub(super) fn write(out: &mut Text, contents: &Contents, views: &[Vec<&Column>]) {
    let mut lines = Text::default();
    if contents.is_straight {
        lines.line("straight");
    }
    for column in views.iter().map(|columns| columns[0]) {
        if column.is_label() {
            lines.word("label").word(column.number.name()).quoted(&column.name);
        } else if column.function.is_some_and(|own| own.0 == LINEAR) {
            lines.word("linear").quoted(&column.name);
        }
    }
    if !lines.0.is_empty() {
        out.section("Meshloom", |out| out.0.extend(lines.0));
    }
}

pub(super) fn apply(lines: &[&[u8]], contents: &mut Contents) {
    contents.is_straight = lines.contains(&&b"straight"[..]);
    let lines: Vec<_> = lines.iter().map(|line| decode(line)).collect();
    let named = lines.iter().filter_map(|line| line.strip_suffix('"')?.split_once(" \""));
    let meanings: meshloom_core::Map<_, _> = named.map(|(meaning, name)| (name, meaning)).collect();
    for column in contents.columns.iter_mut().filter(|column| column.function.is_none()) {
        let Some(&meaning) = meanings.get(&*column.name) else { continue };
        if let Some(number) = meaning.strip_prefix("label ").and_then(Number::named) {
            let values = column.number.reals(&column.bytes);
            column.label = true;
            if number.holds(&values) {
                (column.number, column.bytes) = (number, number.encode(&values));
            }
        } else if meaning == "linear" && column.dimension == 0 {
            column.function = Some((LINEAR, column.width));
        }
    }
}
