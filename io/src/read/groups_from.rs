//! Groups from the values of an array.

use std::collections::BTreeSet;

use meshloom_core::{Result, ensure, error};

use crate::{
    contents::{
        Contents, Group,
        column::{Column, Role, kind_name},
        regroup::join_groups,
    },
    limits::MOST_COLUMNS,
};

/// Makes a group of each value that the array `name` has on cells, and of each on other elements.
pub(super) fn add_groups(contents: &mut Contents, name: &str) -> Result<()> {
    if contents.group_array.as_deref() == Some(name) {
        return Ok(());
    }
    let top = contents.dimension();
    let on_elements = |column: &&Column| column.dimension > 0 && column.role != Role::Set;
    let is_named = |column: &&Column| {
        column.name == name || column.name == format!("{name}_{}", kind_name(column.dimension, top))
    };
    let found: Vec<_> =
        contents.columns.iter().filter(on_elements).filter(is_named).cloned().collect();
    if found.is_empty() {
        let others: Vec<_> = contents.columns.iter().filter(on_elements).map(|c| &c.name).collect();
        let text = "on cells or sides to make groups from";
        return Err(error!(Argument, "there is no array {name:?} {text}, only {others:?}"));
    }
    found.iter().try_for_each(|column| add_groups_of(contents, column))
}

fn add_groups_of(contents: &mut Contents, column: &Column) -> Result<()> {
    let (name, dimension) = (&column.name, column.dimension as u8);
    ensure!(
        column.width == 1,
        Argument,
        "{name:?} has {} components, so it names no groups",
        column.width
    );
    if let Some(value) = column.number.reals(&column.bytes).iter().find(|x| x.fract() != 0.0) {
        return Err(error!(Argument, "{name:?} holds {value}, and only integers name groups"));
    }
    let values = column.number.integers(&column.bytes);
    let distinct: Vec<_> = values.iter().copied().collect::<BTreeSet<_>>().into_iter().collect();
    let fits = distinct.len() <= 10 * MOST_COLUMNS;
    ensure!(fits, Overflow, "{name:?} would make {} groups", distinct.len());
    let tags = choose_tags(contents, dimension, &distinct);
    for (&tag, value) in tags.iter().zip(&distinct) {
        let name = format!("{name}_{value}");
        contents.groups.push(Group { dimension, tag, name, members: Vec::new() });
    }
    let tag = |value: i64| tags[distinct.partition_point(|&other| other < value)];
    let holders = column.rows().map(|row| row.0);
    let mut memberships: Vec<_> = holders.zip(values.iter().copied().map(tag)).collect();
    memberships.sort_unstable();
    memberships.dedup();
    join_groups(contents, column.dimension, &memberships)
}

/// A group has its value as its tag, unless that is taken or is one that files cannot hold.
fn choose_tags(contents: &Contents, dimension: u8, values: &[i64]) -> Vec<i32> {
    let groups = contents.groups.iter().filter(|group| group.dimension == dimension);
    let taken: BTreeSet<_> = groups.map(|group| group.tag).collect();
    let free = |tag: &i32| *tag >= 0 && !taken.contains(tag);
    let mut spare = (1..).filter(free).filter(|&tag| values.binary_search(&tag.into()).is_err());
    let tag = |&value: &i64| i32::try_from(value).ok().filter(free).or_else(|| spare.next());
    values.iter().filter_map(tag).collect()
}
