//! The classification of a mesh in parts, from the cells that it depends on.
//!
//! Those are the *outer* cells, which have a side on the boundary or on an interface, or may have an
//! edge or face that the file lists. Enough others join them that the model comes out in the same
//! order: the first of each class, and one at each wanted point. The first rank builds a mesh of
//! these, as it would of all, and sends back what it finds.

use meshloom_core::{
    Cell, DiscreteModel, Entity, Kind, Mixed, Pack, Reader, Result, Space, U2, U3, ensure, error,
};
use meshloom_parallel::{Inbox, Network, Placement, map_parts};
use meshloom_topology::{Builder, Corners, Full, Mesh, Topology};

use super::{
    deal::{Dealt, Piece},
    directory::{to_parts, to_ranks},
    points::{Homes, Point, mark},
    records::{self, Distinct},
    share::Share,
    sides::{self, AT_INTERFACE},
};
use crate::{
    contents::{Class, Contents, UNCLASSIFIED},
    read::build,
};

/// The flag of a cell that may have an edge or face of the file.
const AT_ELEMENT: u8 = 1 << 6;

pub(super) struct Skin {
    /// On the first rank: its points, the links and the notices.
    pub contents: Contents,
    pub model: DiscreteModel,
    /// For each local part, its edges and faces that differ from their cells: elements whose corners
    /// are ids.
    pub sides: Vec<Vec<u8>>,
}

/// What the mesh of the skin tells.
#[derive(Default)]
struct Findings {
    model: DiscreteModel,
    /// Of the cells to which the file gives none.
    default_class: Class,
    point_classes: Vec<Class>,
    /// As in [`Skin`], for every part.
    sides: Vec<Vec<u8>>,
}

/// Gives the pieces their points, and all their points and cells a class. Collective.
pub(super) fn classify(
    net: Network,
    placement: &Placement,
    share: &Share,
    homes: &mut Homes,
    dealt: &mut Dealt,
) -> Result<Skin> {
    let mut contents = if net.rank() == 0 { below_cells(share) } else { Contents::default() };
    mark_listed(net, &contents, homes)?;
    let samples = homes.want_samples();
    let arrived = gather(net, placement, (dealt, share.dimension), homes, samples)?;
    let (flags, names) = net.agree(receive(arrived, share.dimension, &mut contents))?;
    let route = homes.directory.route(net, &names)?;
    let mut points = route.get(net, &homes.points)?;
    let found =
        (net.rank() == 0).then(|| examine(&mut contents, &mut points, &flags, share, placement));
    let Findings { model, default_class, sides, .. } =
        net.agree(found.transpose())?.unwrap_or_default();
    route.put(net, (bytemuck::cast_slice(&points), size_of::<Point>()), &mut |place, row| {
        homes.points[place] = bytemuck::pod_read_unaligned(row);
    })?;
    let (model, default_class) =
        net.broadcast((net.rank() == 0).then_some((model, default_class)))?;
    let points = dealt.route.get(net, &homes.points)?;
    for (points, piece) in dealt.cut(&points, 1).into_iter().zip(&mut dealt.pieces) {
        Point::store(points, &mut piece.contents);
        let classes = piece.contents.elements[share.dimension].classes.iter_mut();
        classes.filter(|class| **class == UNCLASSIFIED).for_each(|class| *class = default_class);
    }
    let inboxes = to_parts(net, sides, placement)?.into_iter();
    let sides = inboxes.map(|mut inbox| inbox.pop().unwrap_or_default().1).collect();
    Ok(Skin { contents, model, sides })
}

/// All of a share but its points, cells and data.
fn below_cells(Share { contents, dimension, .. }: &Share) -> Contents {
    let mut out = Contents {
        model: contents.model.clone(),
        groups: contents.groups.clone(),
        links: contents.links.clone(),
        precision: contents.precision,
        part_count: contents.part_count,
        ..Contents::default()
    };
    out.elements[..*dimension].clone_from_slice(&contents.elements[..*dimension]);
    out
}

fn mark_listed(net: Network, contents: &Contents, homes: &mut Homes) -> Result<()> {
    let mut names: Vec<_> =
        contents.links.iter().flat_map(|link| link.pairs.as_flattened()).copied().collect();
    let mut marks = vec![mark::WANTED; names.len()];
    for (dimension, elements) in contents.elements.iter().enumerate() {
        names.extend(Distinct::of(&elements.corners).names);
        marks.resize(names.len(), 1 << dimension);
    }
    let route = homes.directory.route(net, &names)?;
    route.put(net, (&marks, 1), &mut |place, row| homes.marks[place] |= row[0])
}

/// Brings the `samples` of points and the cells of the skin to the first rank.
fn gather(
    net: Network,
    placement: &Placement,
    (dealt, top): (&Dealt, usize),
    homes: &Homes,
    samples: Vec<usize>,
) -> Result<Inbox> {
    let marks = dealt.route.get(net, &homes.marks)?;
    let marks = dealt.cut(&marks, 1);
    let flags = sides::find(net, placement, (&dealt.pieces, &marks), top)?;
    let each = dealt.pieces.iter().zip(marks).zip(flags).zip(placement.parts_on(net.rank()));
    let cells = map_parts(each, |(((piece, marks), flags), part)| {
        pack_cells(piece, top, marks.to_vec(), flags, part as u32)
    });
    to_ranks(net, vec![[samples.packed(), cells.concat()].concat()])
}

fn pack_cells(piece: &Piece, top: usize, mut marks: Vec<u8>, flags: Vec<u8>, part: u32) -> Vec<u8> {
    let (cells, mut out) = (&piece.contents.elements[top], Vec::new());
    let (mut classes, mut last) = (std::collections::BTreeSet::new(), None);
    for (cell, (corners, mut flags)) in cells.iter().zip(flags).enumerate() {
        let (shape, class) = (cells.shapes[cell], cells.classes[cell]);
        let any = corners.iter().fold(0, |any, &corner| any | marks[corner]);
        let is_listed = |dimension: usize| {
            let is_marked =
                |corner: &u8| marks[corners[usize::from(*corner)]] >> dimension & 1 == 1;
            any >> dimension & 1 == 1
                && shape.entities(dimension).iter().any(|own| own.iter().all(is_marked))
        };
        if (1..top).any(is_listed) {
            flags |= AT_ELEMENT;
        }
        let is_first = last.replace(class) != Some(class) && classes.insert(class);
        if flags != 0 || is_first || any & mark::WANTED != 0 {
            corners.iter().for_each(|&corner| marks[corner] &= !mark::WANTED);
            records::pack(shape, class, corners.iter().map(|&i| piece.names[i]), &mut out);
            (cells.ids[cell], part, flags).pack(&mut out);
        }
    }
    out
}

/// Adds the cells in order of id, and gives their flags. Corners become places among the names that
/// it gives too.
fn receive(inbox: Inbox, top: usize, out: &mut Contents) -> Result<(Vec<u8>, Vec<usize>)> {
    let (mut names, mut flags) = (Vec::new(), Vec::new());
    for (_, bytes) in inbox {
        let mut input = Reader::new(&bytes);
        names.extend(input.read::<Vec<usize>>()?);
        while !input.is_empty() {
            records::unpack(&mut input, &mut out.elements)?;
            let (id, part, own): (_, _, u8) = input.read()?;
            out.elements[top].ids.push(id);
            out.elements[top].parts.push(part);
            flags.push(own);
        }
    }
    let order = records::order_of(&out.elements[top].ids);
    out.keep_elements(top, &order);
    each_corner(out, &mut |name| names.push(*name));
    let distinct = Distinct::of(&names);
    each_corner(out, &mut |name| *name = distinct.place(*name));
    Ok((order.into_iter().map(|cell| flags[cell]).collect(), distinct.names))
}

fn each_corner(contents: &mut Contents, visit: &mut dyn FnMut(&mut usize)) {
    let corners = contents.elements.iter_mut().flat_map(|elements| &mut elements.corners);
    let pairs = contents.links.iter_mut().flat_map(|link| link.pairs.as_flattened_mut());
    corners.chain(pairs).for_each(visit);
}

/// Builds the skin, and gives the `points` the classes that they have there.
fn examine(
    contents: &mut Contents,
    points: &mut [Point],
    flags: &[u8],
    share: &Share,
    placement: &Placement,
) -> Result<Findings> {
    Point::store(points, contents);
    let order = records::order_of(&contents.point_ids);
    contents.keep_points(&order);
    (share.settle)(contents)?;
    contents.drop_unused_points();
    let mut builder = build::builder(contents)?;
    let on_boundary = flags.iter().enumerate().flat_map(|(cell, flags)| {
        let sides = flags & !(AT_INTERFACE | AT_ELEMENT);
        (0..8).filter(move |side| sides >> side & 1 == 1).map(move |side| (cell, side))
    });
    builder.boundary(on_boundary.collect());
    let found = match share.dimension {
        2 => survey::<Full<Mixed<U2>, Space<U3>>>(builder, contents, flags, placement),
        _ => survey::<Full<Mixed<U3>>>(builder, contents, flags, placement),
    }?;
    let mut kept = contents.point_ids.iter().zip(&found.point_classes).peekable();
    for place in order {
        if let Some((_, &class)) = kept.next_if(|own| *own.0 == points[place].id) {
            points[place].set_class(class);
        }
    }
    Ok(found)
}

fn survey<T: Topology>(
    builder: Builder,
    contents: &Contents,
    flags: &[u8],
    placement: &Placement,
) -> Result<Findings> {
    let mesh: Mesh<T> = { builder }.build()?;
    let (model, cells) = (mesh.model().clone(), &contents.elements[T::DIMENSION]);
    ensure!(
        mesh.loose_objects().next().is_none(),
        Unsupported,
        "it has elements that bound no cell"
    );
    // Building from pieces would add a boundary, and a group for it.
    let has_sides = model.all().iter().any(|entity| entity.dimension + 1 == T::DIMENSION);
    ensure!(has_sides, Unsupported, "it has no boundary");
    let narrow =
        |on: &meshloom_core::ModelEntity| Some((on.dimension as u8, on.tag.try_into().ok()?));
    let classes: Option<Vec<Class>> = model.all().iter().map(narrow).collect();
    let classes = classes.ok_or_else(|| error!(Overflow, "its model has tags past 32 bits"))?;
    let class = |entity: Entity| classes[mesh.class(entity) as usize];
    let mut special = Vec::new();
    for (index, &part) in cells.parts.iter().enumerate().filter(|own| flags[own.0] != 0) {
        let cell = Cell::new(index);
        for entity in (1..T::DIMENSION).flat_map(|dimension| mesh.adjacent(cell, dimension)) {
            let differs = class(entity) != class(cell.into());
            // The copies of an entity take the lowest class among them, which must be this one.
            let is_lower = usize::from(class(entity).0) < T::DIMENSION;
            ensure!(!differs || is_lower, Unsupported, "it lists sides within other cells");
            if differs || mesh.is_reversed(entity) {
                special.push((part, entity));
            }
        }
    }
    special.sort_unstable();
    special.dedup();
    // The slots of edges and faces depend on which other cells are here, and their keys do not.
    special.sort_by_cached_key(|&(part, entity)| {
        (part, entity.kind() == Kind::Edge, mesh.key(entity))
    });
    let mut sides = vec![Vec::new(); placement.part_count()];
    for (part, entity) in special {
        let mut ids: Corners<_> =
            mesh.corners(entity).iter().map(|&vertex| mesh.vertex_id(vertex) as usize).collect();
        if mesh.is_reversed(entity) {
            ids.reverse();
        }
        records::pack(mesh.shape(entity), class(entity), ids, &mut sides[part as usize]);
    }
    let unclassified = cells.classes.iter().position(|&class| class == UNCLASSIFIED);
    let default_class = unclassified.map_or(UNCLASSIFIED, |cell| class(Cell::new(cell).into()));
    let point_classes = mesh.vertices().map(|vertex| class(vertex.into())).collect();
    Ok(Findings { model, default_class, point_classes, sides })
}
