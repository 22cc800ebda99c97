//! The points of a file at their homes.

use bytemuck::{Pod, Zeroable};
use meshloom_core::{Map, Result, ensure};
use meshloom_parallel::Network;

use super::{
    directory::{Directory, Route},
    share::Share,
};
use crate::{
    contents::{Class, Contents},
    read::join::check_copy,
};

/// The marks of a point. Bit 1 says that an edge of the file has it, and bit 2 that a face does.
pub(super) mod mark {
    /// The skin must have a cell at it, if there is one.
    pub const WANTED: u8 = 1;
    /// Several parts have it.
    pub const SHARED: u8 = 8;
    pub const USED: u8 = 16;
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Point {
    pub position: [f64; 3],
    pub id: u64,
    class: [i32; 2],
}

impl Point {
    pub fn class(&self) -> Class {
        (self.class[0] as u8, self.class[1])
    }

    pub fn set_class(&mut self, (dimension, tag): Class) {
        self.class = [dimension.into(), tag];
    }

    /// Makes these the points of `contents`.
    pub fn store(points: &[Self], contents: &mut Contents) {
        contents.points = points.iter().map(|point| point.position).collect();
        contents.point_ids = points.iter().map(|point| point.id).collect();
        contents.point_classes = points.iter().map(Self::class).collect();
    }
}

/// The points whose home this rank is.
pub(super) struct Homes {
    pub directory: Directory,
    /// The route of the points of the shares.
    pub offered: Route,
    pub points: Vec<Point>,
    pub marks: Vec<u8>,
}

impl Homes {
    /// Collective.
    pub fn new(net: Network, share: &Share) -> Result<Self> {
        let (contents, count) = (&share.contents, share.contents.points.len());
        let (directory, offered) = match share.names.is_empty() {
            true => Directory::new(net, &(0..count).collect::<Vec<_>>())?,
            false => Directory::new(net, &share.names)?,
        };
        let own = (0..count).map(|i| {
            let (position, (dimension, tag)) = (contents.points[i], contents.point_classes[i]);
            Point { position, id: contents.point_id(i), class: [dimension.into(), tag] }
        });
        let own: Vec<_> = own.collect();
        let (mut points, mut seen) =
            (vec![Point::zeroed(); directory.len()], vec![false; directory.len()]);
        let mut add = |place: usize, point: Point| {
            if !std::mem::replace(&mut seen[place], true) {
                points[place] = point;
                return Ok(());
            }
            ensure!(share.has_copies, Format, "it defines a node twice");
            check_copy(point.id, points[place].position, point.position)
        };
        let mut added = Ok(());
        offered.put(net, (bytemuck::cast_slice(&own), size_of::<Point>()), &mut |place, row| {
            if added.is_ok() {
                added = add(place, bytemuck::pod_read_unaligned(row));
            }
        })?;
        net.agree(added)?;
        Ok(Self { marks: vec![0; directory.len()], directory, offered, points })
    }

    /// Marks the points that are on the `route` of the parts, and counts them. Collective.
    pub fn count_uses(&mut self, net: Network, route: &Route) -> Result<usize> {
        for place in route.places() {
            let marks = &mut self.marks[place];
            *marks |= if *marks & mark::USED == 0 { mark::USED } else { mark::SHARED };
        }
        net.reduce(self.marks.iter().filter(|&&marks| marks != 0).count(), |a, b| a + b)
    }

    /// Marks as wanted, and names, the points that tell what all do: the first of each class among
    /// the used and the unused, and the outermost.
    pub fn want_samples(&mut self) -> Vec<usize> {
        let (points, mut firsts) = (&self.points, Map::<(Class, u8), usize>::default());
        let kind = |place: usize| (points[place].class(), self.marks[place] & mark::USED);
        for run in crate::contents::elements::runs(points.len(), kind) {
            let lowest = run.clone().min_by_key(|&place| points[place].id).unwrap_or(run.start);
            let first = firsts.entry(kind(lowest)).or_insert(lowest);
            *first = std::cmp::min_by_key(*first, lowest, |&place| points[place].id);
        }
        let mut places: Vec<_> = firsts.into_values().collect();
        for axis in 0..3 {
            let at = |place: &usize| points[*place].position[axis];
            let order = |a: &usize, b: &usize| at(a).total_cmp(&at(b));
            places.extend((0..points.len()).min_by(order));
            places.extend((0..points.len()).max_by(order));
        }
        places.iter().for_each(|&place| self.marks[place] |= mark::WANTED);
        places.into_iter().map(|place| self.directory.names()[place]).collect()
    }
}
