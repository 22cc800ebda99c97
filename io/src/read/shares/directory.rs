//! Tables whose rows are spread over the ranks by name. All of this is collective.

use bytemuck::Pod;
use meshloom_core::{Result, ensure, error};
use meshloom_parallel::{Inbox, Network, Outbox, Placement};

use super::records::Distinct;

/// Sends `letters[part]` from this rank to each part, and gives the inbox of each local part.
pub(super) fn to_parts(net: Network, letters: Vec<Vec<u8>>, to: &Placement) -> Result<Vec<Inbox>> {
    let mut out = Outbox::default();
    for (part, bytes) in letters.into_iter().enumerate().filter(|own| !own.1.is_empty()) {
        out.put(part, bytes);
    }
    let one_each = Placement::blocks(to.rank_count(), to.rank_count());
    Network::new(net.communicator(), &one_each).exchange_into(vec![out], to)
}

/// The same to each rank. Those past the end of `letters` get nothing.
pub(super) fn to_ranks(net: Network, letters: Vec<Vec<u8>>) -> Result<Inbox> {
    let ranks = net.communicator().size();
    Ok(to_parts(net, letters, &Placement::blocks(ranks, ranks))?.pop().unwrap_or_default())
}

/// An empty letter for each rank.
pub(super) fn letters(net: Network) -> Vec<Vec<u8>> {
    vec![Vec::new(); net.communicator().size()]
}

/// Runs of names take turns, which spreads them evenly whatever their range.
#[inline]
pub(super) fn home(name: usize, ranks: usize) -> usize {
    name / 64 % ranks
}

/// Whether no two of the ids on all ranks are the same.
pub(crate) fn are_distinct(net: Network, ids: &[u64]) -> Result<bool> {
    let names: Vec<_> = ids.iter().map(|&id| id as usize).collect();
    let (directory, route) = Directory::new(net, &names)?;
    Ok(!net.any(directory.len() < route.places().count())?)
}

/// The names whose home this rank is. The place of a name is its position among them.
pub(crate) struct Directory(Distinct);

/// The way between a list of names on each rank and their homes.
pub(crate) struct Route {
    /// Of each name in this rank's list.
    homes: Vec<u32>,
    /// Each rank that has names from here in its list, and their places.
    visitors: Vec<(usize, Vec<usize>)>,
}

impl Directory {
    /// Of the `names` of all ranks, with the route of those.
    pub fn new(net: Network, names: &[usize]) -> Result<(Self, Route)> {
        let mut route = Route::of_names(net, names)?;
        let distinct = Distinct::of(&route.places().collect::<Vec<_>>());
        let all = route.visitors.iter_mut().flat_map(|visitor| &mut visitor.1);
        all.for_each(|name| *name = distinct.place(*name));
        Ok((Self(distinct), route))
    }

    pub fn len(&self) -> usize {
        self.names().len()
    }

    pub fn names(&self) -> &[usize] {
        &self.0.names
    }

    /// Fails if any of the `names` is not in the directory.
    pub fn route(&self, net: Network, names: &[usize]) -> Result<Route> {
        let (mut route, known) = (Route::of_names(net, names)?, self.names());
        let find = |name: &mut usize| {
            let place = known.first().filter(|first| *first <= name).map(|_| self.0.place(*name));
            let place = place.filter(|&place| known.get(place) == Some(name));
            *name =
                place.ok_or_else(|| error!(Format, "it names nodes or elements that it lacks"))?;
            Ok(())
        };
        let all = route.visitors.iter_mut().flat_map(|visitor| &mut visitor.1);
        net.agree({ all }.try_for_each(find)).map(|()| route)
    }
}

impl Route {
    /// It has the names that arrived where their places are to be.
    fn of_names(net: Network, names: &[usize]) -> Result<Self> {
        let ranks = net.communicator().size();
        let homes = names.iter().map(|&name| home(name, ranks) as u32).collect();
        let mut route = Self { homes, visitors: Vec::new() };
        let arrived = route.send(net, bytemuck::cast_slice(names), size_of::<usize>())?.into_iter();
        route.visitors =
            arrived.map(|(rank, bytes)| (rank, bytemuck::pod_collect_to_vec(&bytes))).collect();
        Ok(route)
    }

    fn send(&self, net: Network, rows: &[u8], size: usize) -> Result<Inbox> {
        let mut letters = letters(net);
        for (&home, row) in self.homes.iter().zip(rows.chunks_exact(size)) {
            letters[home as usize].extend_from_slice(row);
        }
        to_ranks(net, letters)
    }

    /// The place of each name from here in any list.
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.visitors.iter().flat_map(|visitor| &visitor.1).copied()
    }

    /// Takes a row of `size` bytes for each name to its home, where `take` gets it with its place: in
    /// the order of the ranks, and of their lists.
    pub fn put(
        &self,
        net: Network,
        (rows, size): (&[u8], usize),
        take: &mut dyn FnMut(usize, &[u8]),
    ) -> Result<()> {
        let arrived = self.send(net, rows, size)?;
        let rows = arrived.iter().flat_map(|letter| letter.1.chunks_exact(size));
        self.places().zip(rows).for_each(|(place, row)| take(place, row));
        Ok(())
    }

    /// The row of each name, from the `table` at its home that has `size` bytes for each place.
    pub fn get_bytes(&self, net: Network, (table, size): (&[u8], usize)) -> Result<Vec<u8>> {
        let mut letters = letters(net);
        for (rank, places) in &self.visitors {
            let letter = &mut letters[*rank];
            letter.reserve_exact(places.len() * size);
            places
                .iter()
                .for_each(|place| letter.extend_from_slice(&table[place * size..][..size]));
        }
        let (arrived, mut from) =
            (to_ranks(net, letters)?, vec![&[][..]; net.communicator().size()]);
        arrived.iter().for_each(|(rank, bytes)| from[*rank] = bytes);
        let mut rows = Vec::with_capacity(self.homes.len() * size);
        for &home in &self.homes {
            rows.extend_from_slice(from[home as usize].split_off(..size).unwrap_or_default());
        }
        ensure!(
            rows.len() == self.homes.len() * size,
            Format,
            "a message between ranks is damaged"
        );
        Ok(rows)
    }

    pub fn get<V: Pod>(&self, net: Network, table: &[V]) -> Result<Vec<V>> {
        let rows = self.get_bytes(net, (bytemuck::cast_slice(table), size_of::<V>()))?;
        Ok(bytemuck::pod_collect_to_vec(&rows))
    }
}
