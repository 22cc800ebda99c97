//! Version 4.1 as text, whose numbers read back exactly.
//!
//! A block ends wherever the model entity or the shape changes, so nodes and cells keep their
//! order, and with it their global ids.

use std::collections::BTreeMap;

use meshloom_core::{Bounds, Result};

use super::{arrange::arrange, text::Text, types};
use crate::contents::{
    Class, Contents,
    elements::{Elements, runs},
};

/// All sections but the views, of a mesh whose points and elements are all classified.
pub(super) fn mesh(contents: &mut Contents) -> Result<Text> {
    arrange(contents)?;
    let contents = &*contents;
    let mut out = Text::default();
    out.section("MeshFormat", |out| out.line("4.1 0 8"));
    if contents.groups.iter().any(|group| !group.name.is_empty()) {
        out.section("PhysicalNames", |out| names(out, contents));
    }
    out.section("Entities", |out| entities(out, contents));
    out.section("Nodes", |out| nodes(out, contents));
    out.section("Elements", |out| elements(out, contents));
    if !contents.links.is_empty() {
        out.section("Periodic", |out| periodic(out, contents));
    }
    Ok(out)
}

fn names(out: &mut Text, contents: &Contents) {
    let named = || contents.groups.iter().filter(|group| !group.name.is_empty());
    out.integer(named().count()).end();
    named().for_each(|group| out.integer(group.dimension).integer(group.tag).quoted(&group.name));
}

#[derive(Default)]
struct Entity<'a> {
    bounds: Bounds,
    groups: Vec<i32>,
    boundary: &'a [i32],
}

fn collect_entities(contents: &Contents) -> BTreeMap<Class, Entity<'_>> {
    let mut entities = BTreeMap::<Class, Entity<'_>>::new();
    for entity in &contents.model {
        entities.entry(entity.class).or_default().boundary = &entity.boundary;
        for &tag in &entity.boundary {
            entities.entry((entity.class.0.saturating_sub(1), tag)).or_default();
        }
    }
    for group in &contents.groups {
        for &tag in &group.members {
            entities.entry((group.dimension, tag)).or_default().groups.push(group.tag);
        }
    }
    for (&class, &point) in contents.point_classes.iter().zip(&contents.points) {
        entities.entry(class).or_default().bounds.cover(point);
    }
    for elements in &contents.elements {
        for (&class, corners) in elements.classes.iter().zip(elements.iter()) {
            let entity = entities.entry(class).or_default();
            corners.iter().for_each(|&corner| entity.bounds.cover(contents.points[corner]));
        }
    }
    entities
}

fn entities(out: &mut Text, contents: &Contents) {
    let entities = collect_entities(contents);
    out.integers(
        (0..4).map(|dimension| entities.keys().filter(|class| class.0 == dimension).count()),
    )
    .end();
    for (&(dimension, tag), entity) in &entities {
        let Bounds { low, high } = entity.bounds;
        let bounds = if entity.bounds == Bounds::default() { [[0.0; 3]; 2] } else { [low, high] };
        out.integer(tag).reals(&bounds.as_flattened()[..if dimension == 0 { 3 } else { 6 }]);
        out.integer(entity.groups.len()).integers(entity.groups.iter().copied());
        if dimension > 0 {
            out.integer(entity.boundary.len()).integers(entity.boundary.iter().copied());
        }
        out.end();
    }
}

fn nodes(out: &mut Text, contents: &Contents) {
    let count = contents.points.len();
    let blocks = runs(count, |i| contents.point_classes[i]);
    out.integers([blocks.len(), count, count.min(1), count]).end();
    for block in blocks {
        let (dimension, tag) = contents.point_classes[block.start];
        out.integer(dimension).integer(tag).integers([0, block.len()]).end();
        block.clone().for_each(|i| out.integer(i + 1).end());
        contents.points[block].iter().for_each(|point| out.reals(point).end());
    }
}

fn elements(out: &mut Text, contents: &Contents) {
    let blocks = contents.elements.each_ref().map(Elements::runs);
    let count = contents.elements.iter().map(|elements| elements.len()).sum::<usize>();
    out.integers([blocks.iter().map(Vec::len).sum(), count, count.min(1), count]).end();
    let (mut tags, mut listed) = (1usize.., Vec::new());
    for (elements, blocks) in contents.elements.iter().zip(blocks) {
        let mut rows = elements.iter();
        for block in blocks {
            let ((dimension, tag), shape) =
                (elements.classes[block.start], elements.shapes[block.start]);
            let basis = elements.higher.get(block.start).0;
            out.integers([dimension.into(), tag, types::code(shape, basis)])
                .integer(block.len())
                .end();
            let order = types::node_order(shape, basis).filter(|_| basis.degree() > 1);
            for ((element, corners), tag) in block.zip(&mut rows).zip(&mut tags) {
                order.inspect(|order| {
                    order.arrange(corners, elements.higher.get(element).1, &mut listed)
                });
                let nodes = if order.is_some() { &listed } else { corners };
                out.integer(tag).integers(nodes.iter().map(|node| node + 1)).end();
            }
        }
    }
}

fn periodic(out: &mut Text, contents: &Contents) {
    out.integer(contents.links.len()).end();
    for link in &contents.links {
        let [(dimension, image), (_, source)] = link.classes;
        out.integers([dimension.into(), image, source]).end();
        match &link.transform {
            Some(rows) => out.integer(16).reals(rows.as_flattened()).reals(&[0., 0., 0., 1.]).end(),
            None => out.integer(0).end(),
        }
        out.integer(link.pairs.len()).end();
        link.pairs.iter().for_each(|pair| out.integers(pair.map(|point| point + 1)).end());
    }
}
