//! One number for each element, for formats in which groups cannot overlap.

use meshloom_core::Map;

use crate::contents::{Class, Contents, Group};

/// For each element of a dimension, the number of the first `wanted` group that holds it. A notice
/// names the groups that lose elements by this.
pub(crate) fn numbers(
    contents: &mut Contents,
    dimension: usize,
    wanted: fn(&Group) -> bool,
) -> Vec<Option<i32>> {
    let (mut of_class, mut notices) = (Map::<Class, &Group>::default(), Vec::new());
    let groups = contents.groups.iter().filter(|group| usize::from(group.dimension) == dimension);
    for group in groups.filter(|group| wanted(group)) {
        for &tag in &group.members {
            let first = *of_class.entry((group.dimension, tag)).or_insert(group);
            if first.tag != group.tag {
                let (first, second) = (describe(first), describe(group));
                notices.push(format!(
                    "the format gives an element one group, so those in both {first} and {second} \
                     were written in the first"
                ));
            }
        }
    }
    let elements = &contents.elements[dimension];
    let mut numbers = Vec::with_capacity(elements.len());
    for run in elements.runs() {
        numbers.resize(run.end, of_class.get(&elements.classes[run.start]).map(|group| group.tag));
    }
    drop(of_class);
    notices.into_iter().for_each(|notice| contents.notice(notice));
    numbers
}

/// What a message calls a group.
pub(crate) fn describe(group: &Group) -> String {
    match &*group.name {
        "" => format!("group {}", group.tag),
        name => format!("{name:?}"),
    }
}
