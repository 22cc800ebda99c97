//! Model entities and groups from lists of elements, which may overlap.

use std::collections::{BTreeMap, BTreeSet};

use meshloom_core::{Result, ensure};

use crate::{
    contents::{
        Contents, Group, UNCLASSIFIED,
        column::{Column, Number, Role},
        elements::runs,
    },
    limits::MOST_COLUMNS,
};

/// The groups of a file, by the dimension of their elements.
#[derive(Default)]
pub(crate) struct Lists {
    lists: [Vec<List>; 4],
    /// The position of each that has a number and a name.
    named: BTreeMap<(usize, i32, String), usize>,
    /// Whether a cell that is there twice is one cell.
    pub cells_may_repeat: bool,
    /// The dimension of the cells, if a rank has only some of them. Their lists then stay as they are
    /// added, even if empty, so that all ranks have the same.
    pub shared: Option<usize>,
}

struct List {
    number: Option<i32>,
    name: String,
    elements: Vec<usize>,
}

/// A combination of groups: those of an earlier one, and one more. Number 0 has none.
#[derive(Clone, Copy)]
struct Mix {
    earlier: usize,
    list: usize,
    /// The last mix that was made from this one.
    next: usize,
}

impl Lists {
    /// Adds a group, or adds to the one with this number and name. A group gets a free number if it
    /// has none, or if another has the same.
    pub fn add(&mut self, dimension: usize, number: Option<i32>, name: &str, elements: Vec<usize>) {
        if self.shared == Some(dimension) {
            return self.lists[dimension].push(List { number, name: name.into(), elements });
        } else if elements.is_empty() {
            return;
        }
        let (lists, key) = (&mut self.lists[dimension], number.filter(|_| !name.is_empty()));
        let place = key.map(|number| {
            *self.named.entry((dimension, number, name.into())).or_insert(lists.len())
        });
        match place.and_then(|place| lists.get_mut(place)) {
            Some(list) => list.elements.extend(elements),
            None => lists.push(List { number, name: name.into(), elements }),
        }
    }

    #[cfg(feature = "xdmf")]
    pub fn is_empty(&self) -> bool {
        self.lists.iter().all(Vec::is_empty)
    }

    /// Adds a group without a name for each of the `numbers` of some elements.
    pub fn add_numbered(&mut self, dimension: usize, first_element: usize, numbers: &[i32]) {
        let mut lists = BTreeMap::<i32, Vec<usize>>::new();
        for run in runs(numbers.len(), |i| numbers[i]) {
            lists.entry(numbers[run.start]).or_default().extend(run.map(|i| first_element + i));
        }
        lists.into_iter().for_each(|(number, list)| self.add(dimension, Some(number), "", list));
    }

    /// Gives each combination of groups a model entity, and each point element its own. An element
    /// below the cells that is there twice is kept once, in the groups of both.
    pub fn classify(self, contents: &mut Contents) -> Result<()> {
        let top = contents.dimension();
        for (dimension, mut lists) in self.lists.into_iter().enumerate() {
            let firsts = (dimension < top || self.cells_may_repeat)
                .then(|| contents.elements[dimension].first_listings());
            if let Some(firsts) = &firsts {
                lists.iter_mut().flat_map(|list| &mut list.elements).for_each(|i| *i = firsts[*i]);
            }
            classify(contents, dimension, &lists)?;
            if let Some(firsts) = firsts {
                contents.merge_elements(dimension, &firsts);
            }
        }
        Ok(())
    }

    /// The same where the ranks have the cells in turn, and each has all other elements. One cell
    /// stands in for all that have its combination of groups. Collective.
    #[cfg(any(feature = "exodus", feature = "xdmf"))]
    pub fn classify_share(
        mut self,
        net: meshloom_parallel::Network,
        contents: &mut Contents,
    ) -> Result<()> {
        let top = contents.dimension();
        let (lists, cells) = (std::mem::take(&mut self.lists[top]), &contents.elements[top]);
        let (mixes, mix_of) = mixes(cells.len(), &lists);
        let (mut own, mut place_of) = (Vec::new(), vec![None; mixes.len()]);
        for &mix in &mix_of {
            place_of[mix].get_or_insert_with(|| {
                own.push(lists_of(&mixes, mix).collect::<Vec<_>>());
                own.len() - 1
            });
        }
        let all = net.reduce(own.clone(), |a, b| {
            let mut seen = BTreeSet::new();
            a.into_iter().chain(b).filter(|own| seen.insert(own.clone())).collect()
        })?;
        let mut members = vec![Vec::new(); lists.len()];
        (0..).zip(&all).for_each(|(i, own)| own.iter().for_each(|&list| members[list].push(i)));
        (self.shared, self.cells_may_repeat) = (None, false);
        for (list, members) in lists.into_iter().zip(members) {
            self.add(top, list.number, &list.name, members);
        }
        contents.elements[top].classes = vec![UNCLASSIFIED; all.len()];
        net.agree(self.classify(contents))?;
        let classes = &mut contents.elements[top].classes;
        let class_of: BTreeMap<_, _> = all.iter().zip(classes.iter().copied()).collect();
        let own: Vec<_> = own.iter().map(|own| class_of[own]).collect();
        *classes = mix_of.into_iter().map(|mix| own[place_of[mix].unwrap_or(0)]).collect();
        Ok(())
    }
}

/// The groups of a combination, from the last to the first.
fn lists_of(mixes: &[Mix], mix: usize) -> impl Iterator<Item = usize> {
    let chain = std::iter::successors(Some(mix), |&mix| Some(mixes[mix].earlier));
    chain.take_while(|&mix| mix > 0).map(|mix| mixes[mix].list)
}

/// Adds a set of points. It is no group, since each of them would then be a point of the model.
pub(crate) fn add_set(name: &str, mut points: Vec<usize>, contents: &mut Contents) {
    points.sort_unstable();
    points.dedup();
    let (bytes, set) = (vec![1; points.len()], Column::new(name, Role::Set, 0, Number::U8, 1));
    contents.columns.push(Column { holders: Some(points), bytes, ..set });
}

fn classify(contents: &mut Contents, dimension: usize, lists: &[List]) -> Result<()> {
    // A group is put among the others by moving them.
    const MOST: usize = 10 * MOST_COLUMNS;
    ensure!(lists.len() <= MOST, Overflow, "the file has more than {MOST} groups");
    let classes = &mut contents.elements[dimension].classes;
    if lists.is_empty() {
        classes.fill(UNCLASSIFIED);
        return Ok(());
    }
    let (mixes, mix_of) = mixes(classes.len(), lists);
    let mut groups = numbered_groups(dimension, lists);
    let mut unclaimed: BTreeSet<_> = groups.iter().map(|group| group.tag).collect();
    let reserved = unclaimed.clone();
    let mut spare = (1..).filter(|tag| !reserved.contains(tag));
    let mut tags = vec![0; mixes.len()];
    for (class, &mix) in classes.iter_mut().zip(&mix_of) {
        if mix > 0 && (tags[mix] == 0 || dimension == 0) {
            let lists = || lists_of(&mixes, mix);
            // Where it can, an entity has the number of its first group.
            let own = lists().last().map(|list| groups[list].tag);
            let own = own.filter(|&tag| tag > 0 && unclaimed.remove(&tag));
            tags[mix] = own.or_else(|| spare.next()).unwrap_or_default();
            lists().for_each(|list| groups[list].members.push(tags[mix]));
        }
        *class = if mix == 0 { UNCLASSIFIED } else { (dimension as u8, tags[mix]) };
    }
    groups.iter_mut().for_each(|group| group.members.sort_unstable());
    groups.sort_by_key(|group| group.tag);
    contents.groups.append(&mut groups);
    Ok(())
}

/// The combinations of `lists` that arise, and that of each of `count` elements.
fn mixes(count: usize, lists: &[List]) -> (Vec<Mix>, Vec<usize>) {
    let mut mixes = vec![Mix { earlier: 0, list: usize::MAX, next: 0 }];
    let mut mix_of = vec![0; count];
    for (list, List { elements, .. }) in lists.iter().enumerate() {
        for &element in elements {
            let earlier = mix_of[element];
            if mixes[earlier].list == list {
                continue;
            }
            if mixes[mixes[earlier].next].list != list {
                mixes[earlier].next = mixes.len();
                mixes.push(Mix { earlier, list, next: 0 });
            }
            mix_of[element] = mixes[earlier].next;
        }
    }
    (mixes, mix_of)
}

/// A group without members for each list.
fn numbered_groups(dimension: usize, lists: &[List]) -> Vec<Group> {
    let taken: BTreeSet<_> = lists.iter().filter_map(|list| list.number).collect();
    let (mut unclaimed, mut spare) = (taken.clone(), (1..).filter(|tag| !taken.contains(tag)));
    let group = |list: &List| {
        let own = list.number.filter(|number| unclaimed.remove(number));
        let tag = own.or_else(|| spare.next()).unwrap_or_default();
        Group { dimension: dimension as u8, tag, name: list.name.clone(), members: Vec::new() }
    };
    lists.iter().map(group).collect()
}
