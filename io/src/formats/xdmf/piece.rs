//! The elements, fields and groups of the grids that share their points.

use std::collections::{BTreeMap, BTreeSet};

use meshloom_core::{Map, Result, ensure, error};
use meshloom_parallel::Network;

use super::{
    arrays::Array,
    document::{COMPONENTS, Document, Element, choice},
    grids::Grid,
    topology::{self, Places},
};
use crate::{
    contents::{
        Contents,
        column::{Column, Role},
    },
    formats::groups::{Lists, add_set},
    read::{shares::share::Slice, xml::Node},
};

/// Elements, by their dimension and tag.
type Tagged = BTreeMap<(usize, i32), Vec<usize>>;

pub(super) struct Piece<'a, 'd> {
    document: &'d mut Document<'a>,
    out: Contents,
    /// Each array of tags, and its name.
    tags: Vec<(&'a str, Tagged)>,
    /// Of groups, by dimension and tag.
    names: Map<(usize, i32), String>,
    lists: Lists,
    sets: Vec<(&'a str, Vec<usize>)>,
    /// How many points the file has.
    point_count: usize,
}

impl<'a, 'd> Piece<'a, 'd> {
    /// Adds the grids to their points. Only a piece that is the whole mesh gets groups and sets.
    pub fn read(
        document: &'d mut Document<'a>,
        (points, point_count): (Contents, usize),
        grids: &[Grid<'a>],
        is_whole: bool,
    ) -> Result<Self> {
        let (tags, names, lists, sets) = Default::default();
        let mut piece = Self { document, out: points, tags, names, lists, sets, point_count };
        let mut topologies = Vec::<(Element<'_>, Places)>::new();
        for (position, (grid, may_tag)) in piece.with_nested(grids)?.into_iter().enumerate() {
            let topology = piece.document.child(grid, "Topology")?;
            let known = topologies.iter().position(|known| is_same(known.0, topology));
            if known.is_none() {
                let places = piece.topology(topology, topologies.first().map(|own| &own.1))?;
                topologies.push((topology, places));
            }
            let places = &topologies[known.unwrap_or(topologies.len() - 1)].1;
            piece.document.allowance.spend(topologies.len())?;
            piece.grid(grid, places, is_whole && may_tag && position > 0)?;
        }
        piece.lists.cells_may_repeat = topologies.len() > 1;
        Ok(piece)
    }

    /// In a share, the `first` topology has the cells. A later one may list them again in the same
    /// order, as DOLFINx does for their tags.
    fn topology(&mut self, topology: Element<'a>, first: Option<&Places>) -> Result<Places> {
        let Self { document, out, lists, .. } = self;
        let is_share = document.slice != Slice::WHOLE;
        let Some(first) = first.filter(|_| is_share) else {
            let places = topology::read(document, topology, true, out)?;
            lists.shared = is_share.then(|| out.dimension());
            return Ok(places);
        };
        let (top, mut again) = (out.dimension(), Contents::default());
        let (places, is_same) = if topology::kind_of(topology)?
            .is_some_and(|own| own.has_dimension(top))
        {
            let places = topology::read(document, topology, true, &mut again)?;
            let is_same = places.count == first.count && again.elements[top] == out.elements[top];
            (places, is_same)
        } else {
            let places = topology::read(document, topology, false, out)?;
            let is_lower = places.own().all(|place| place.0 < top);
            (places, is_lower)
        };
        ensure!(is_same, Unsupported, "its grids do not list the same cells in the same order");
        Ok(places)
    }

    /// The grids, each with those in its `<Information>`, and whether each may hold tags.
    fn with_nested(&mut self, grids: &[Grid<'a>]) -> Result<Vec<(Element<'a>, bool)>> {
        let mut all = Vec::new();
        for grid in grids {
            all.push((grid.element, grid.time.is_none()));
            for information in grid.element.children("Information") {
                all.extend(
                    self.document
                        .children(information, "Grid")?
                        .into_iter()
                        .map(|grid| (grid, true)),
                );
            }
        }
        Ok(all)
    }

    fn grid(&mut self, grid: Element<'a>, places: &Places, may_tag: bool) -> Result<()> {
        for attribute in self.document.children(grid, "Attribute")? {
            let (name, centre) = (
                attribute.attribute("Name").unwrap_or("data"),
                choice(attribute, &["Center"], "node"),
            );
            if (centre != "node" && centre != "cell")
                || attribute.attribute("ItemType") == Some("FiniteElementFunction")
            {
                self.out.notice(format!(
                    "{name:?} has no plain values on nodes or cells and was left out"
                ));
                continue;
            }
            let (item, places) =
                (self.document.child(attribute, "DataItem")?, (centre == "cell").then_some(places));
            let array = match places.map_or([self.out.points.len(), self.point_count], |own| {
                [own.own_count(), own.count]
            }) {
                [own, rows] if own < rows => self.document.rows(item, &|count| count / rows)?,
                _ => self.document.array(item)?,
            };
            let added = self.attribute(attribute, array, places, may_tag);
            added.map_err(|error| {
                self.document.place(error.at(format_args!("{name:?}")), attribute)
            })?;
        }
        for holder in [grid].into_iter().chain(grid.children("Information")) {
            self.read_names(&holder.text);
            for set in self.document.children(holder, "Set")? {
                self.set(set, places)?;
            }
        }
        Ok(())
    }

    /// One on elements has their `places`.
    fn attribute(
        &mut self,
        attribute: Element<'a>,
        array: Array,
        places: Option<&Places>,
        may_tag: bool,
    ) -> Result<()> {
        let name = attribute.attribute("Name").unwrap_or("data");
        let (count, rows) = (array.count, places.map_or(self.point_count, |places| places.count));
        if rows == 0 && count == 0 {
            return Ok(());
        }
        // A step of a longer array has axes of length 1 first.
        let stated = array
            .shape
            .iter()
            .find(|&&length| length > 1)
            .filter(|_| rows > 1 && array.shape.len() > 1);
        let fits = count > 0
            && count.is_multiple_of(rows)
            && stated.is_none_or(|&own| own == rows || own == count);
        ensure!(fits, Format, "an array of shape {:?} has no row for each of {rows}", array.shape);
        let (Array { number, bytes, .. }, width) = (array, count / rows);
        let kept = attribute.count(COMPONENTS, Some(width))?.clamp(1, width);
        let values =
            bytes.chunks_exact(width * number.size()).map(|row| &row[..kept * number.size()]);
        let mut columns = [0, 1, 2, 3].map(|d| Column::new(name, Role::Field, d, number, kept));
        match places {
            Some(places) if may_tag && width == 1 && !number.is_real() => {
                let mut tags = BTreeMap::<_, Vec<_>>::new();
                for ((dimension, element), tag) in places.own().zip(number.integers(&bytes)) {
                    let tag = tag
                        .try_into()
                        .map_err(|_| error!(Overflow, "the tag {tag} is past 32 bits"))?;
                    tags.entry((dimension, tag)).or_default().push(element);
                }
                self.tags.push((name, tags));
            }
            Some(places) => {
                places
                    .own()
                    .zip(values)
                    .for_each(|((dimension, i), row)| columns[dimension].push(i, row));
                if !std::mem::take(&mut columns[0].bytes).is_empty() {
                    self.out
                        .notice(format!("the values of {name:?} on vertex cells were left out"));
                }
            }
            None => {
                (columns[0].holders, columns[0].bytes) = (None, values.collect::<Vec<_>>().concat())
            }
        }
        self.out.columns.extend(columns.into_iter().filter(|column| !column.bytes.is_empty()));
        Ok(())
    }

    /// meshio's table of the names of groups, which is XML again.
    fn read_names(&mut self, text: &str) {
        let Ok(table) = Node::parse(text) else { return };
        self.names.extend(table.children("map").filter_map(|entry| {
            let key = (entry.count("dim", None).ok()?, entry.text.trim().parse().ok()?);
            Some((key, entry.attribute("key")?.into()))
        }));
    }

    fn set(&mut self, set: Element<'a>, places: &Places) -> Result<()> {
        let name = set.attribute("Name").unwrap_or("set");
        let (count, is_nodes) = match &*choice(set, &["SetType", "Type"], "node") {
            "node" => (self.point_count, true),
            "cell" => (places.count, false),
            kind => {
                self.out.notice(format!("the {kind} set {name:?} was left out"));
                return Ok(());
            }
        };
        let members = self.document.array_in(set)?.positions().and_then(|members| {
            ensure!(
                members.iter().all(|&i| i < count),
                Format,
                "a member of {name:?} does not exist"
            );
            Ok(members)
        });
        let members = members.map_err(|error| self.document.place(error, set))?;
        if is_nodes {
            let own = self.document.slice.of(count);
            let members = members.into_iter().filter(|i| own.contains(i)).map(|i| i - own.start);
            self.sets.push((name, members.collect()));
            return Ok(());
        }
        let all: Vec<_> = places.own().collect();
        for dimension in 0..4 {
            let own = members
                .iter()
                .filter_map(|&i| all.get(i.checked_sub(places.first)?))
                .filter(|place| place.0 == dimension);
            self.lists.add(dimension, None, name, own.map(|place| place.1).collect());
        }
        Ok(())
    }

    /// Of a piece of a collection.
    pub fn into_part(mut self) -> Contents {
        if !self.sets.is_empty() || !self.lists.is_empty() {
            self.out.notice("the sets of the pieces of a collection were left out");
        }
        self.out
    }

    pub fn into_whole(self) -> Result<Contents> {
        let (mut out, lists) = self.with_groups();
        lists.classify(&mut out).map(|()| out)
    }

    /// Collective.
    pub fn into_share(mut self, net: Network) -> Result<Contents> {
        let own = (0..)
            .zip(&self.tags)
            .flat_map(|(array, own)| own.1.keys().map(move |&key| (array, key)));
        let unite = |a: Vec<(usize, _)>, b: Vec<_>| {
            a.into_iter().chain(b).collect::<BTreeSet<_>>().into_iter().collect()
        };
        net.same(&self.tags.len(), "its tags")?;
        for (array, key) in net.reduce(own.collect(), unite)? {
            self.tags[array].1.entry(key).or_default();
        }
        let (mut out, lists) = self.with_groups();
        lists.classify_share(net, &mut out).map(|()| out)
    }

    fn with_groups(mut self) -> (Contents, Lists) {
        let arrays_on = |dimension| {
            self.tags.iter().filter(|tags| tags.1.keys().any(|key| key.0 == dimension)).count()
        };
        let arrays = [0, 1, 2, 3].map(arrays_on);
        for (array, tags) in self.tags {
            let is_alone = tags.len() == 1;
            for ((dimension, tag), elements) in tags {
                // The tags of several arrays may be the same, so names must tell them apart.
                let name = match self.names.get(&(dimension, tag)) {
                    _ if arrays[dimension] > 1 && is_alone => array.into(),
                    _ if arrays[dimension] > 1 => format!("{array}_{tag}"),
                    name => name.cloned().unwrap_or_default(),
                };
                self.lists.add(dimension, Some(tag), &name, elements);
            }
        }
        self.out.separate_columns();
        self.sets.into_iter().for_each(|(name, points)| add_set(name, points, &mut self.out));
        (self.out, self.lists)
    }
}

/// Whether two topologies are sure to list the same elements.
fn is_same(a: Element<'_>, b: Element<'_>) -> bool {
    let plain = |topology: Element<'_>| match topology.elements() {
        [item] if item.elements().is_empty() => Some((
            choice(topology, &["TopologyType", "Type"], ""),
            item.attribute("Seek").is_none(),
        )),
        _ => None,
    };
    std::ptr::eq(a, b)
        || (plain(a).is_some_and(|own| own.1)
            && plain(a) == plain(b)
            && a.elements()[0].text == b.elements()[0].text)
}
