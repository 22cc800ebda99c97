//! One mesh of the instances and the assembly.

use meshloom_core::{Map, Result, Shape, ensure, error};

use super::{
    deck::Model,
    scope::{Member, OWN, Scope, Set, SetKind},
    types::Kind,
};
use crate::{
    contents::{Contents, UNCLASSIFIED},
    formats::{
        groups::{Lists, add_set, add_side},
        vtk::cells,
    },
    limits::Allowance,
};

pub(super) fn assemble(Model { scopes, placed, size, out }: Model) -> Result<Contents> {
    let mut assembly = Assembly {
        scopes: &scopes,
        firsts: vec![None; scopes.len()],
        elements: Vec::new(),
        nodes: Vec::new(),
        side_uses: Map::default(),
        lists: Lists::default(),
        allowance: Allowance::of(size),
        out,
    };
    let within = |scope: usize, error: meshloom_core::Error| match scope {
        0 => error,
        _ => error.at(&scopes[scope].name),
    };
    assembly.add_points(&placed)?;
    for &scope in &placed {
        assembly.add_elements(scope).map_err(|error| within(scope, error))?;
    }
    for &scope in &placed {
        for set in &scopes[scope].sets {
            // Sets keep their own names, unless two scopes could have the same.
            let is_plain = scope == 0
                || (placed.len() == 2 && scopes[0].find_set(set.kind, &set.name).is_none());
            let name = match is_plain {
                true => set.name.clone(),
                false => format!("{}.{}", scopes[scope].name, set.name),
            };
            assembly
                .add_set(scope, set, &name)
                .map_err(|error| error.at(format_args!("{name:?}")))?;
        }
    }
    assembly.lists.classify(&mut assembly.out)?;
    assembly.out.finish(size)
}

struct Assembly<'a> {
    scopes: &'a [Scope],
    /// Where the points and the elements of each scope start, if it is in the mesh.
    firsts: Vec<Option<[usize; 2]>>,
    /// A joint is nothing.
    elements: Vec<Option<Element>>,
    /// Positions in the points, as the elements list them.
    nodes: Vec<usize>,
    /// How many elements have each side. It is filled when it is first needed.
    side_uses: Map<[usize; 4], u32>,
    lists: Lists,
    allowance: Allowance,
    out: Contents,
}

#[derive(Clone, Copy)]
struct Element {
    kind: Kind,
    /// Among those of its dimension.
    position: usize,
    first_node: usize,
}

impl Assembly<'_> {
    fn add_points(&mut self, placed: &[usize]) -> Result<()> {
        let mut elements = 0;
        for &position in placed {
            let Scope { points, motion, kinds, .. } = &self.scopes[position];
            self.firsts[position] = Some([self.out.points.len(), elements]);
            self.out.points.extend(points.iter().map(|&p| motion.map_or(p, |map| map.apply(p))));
            elements += kinds.len();
        }
        let finite = self.out.points.as_flattened().iter().all(|x| x.is_finite());
        ensure!(finite, Format, "a node is not finite where its system or instance puts it");
        self.out.point_classes = vec![UNCLASSIFIED; self.out.points.len()];
        Ok(())
    }

    /// The position of a node, or of an element, that the scope `own` names.
    #[inline]
    fn find(&self, member: Member, own: usize, is_node: bool) -> Option<usize> {
        let scope = if member.scope == OWN { own } else { member.scope as usize };
        let ([node, element], scope) = (self.firsts[scope]?, &self.scopes[scope]);
        let (first, labels) =
            if is_node { (node, &scope.nodes) } else { (element, &scope.elements) };
        Some(first + labels.get(member.label.into())?)
    }

    fn add_elements(&mut self, own: usize) -> Result<()> {
        let mut listed = self.scopes[own].element_nodes.iter();
        for &(label, kind) in &self.scopes[own].kinds {
            let Some(kind) = kind else {
                self.elements.push(None);
                continue;
            };
            let first_node = self.nodes.len();
            for &node in listed.by_ref().take(kind.nodes) {
                let missing =
                    || error!(Format, "node {} of element {label} does not exist", node.label);
                self.nodes.push(self.find(node, own, true).ok_or_else(missing)?);
            }
            let position = self.out.elements[kind.shape.dimension()].len();
            cells::add(
                kind.vtk_type.into(),
                &self.nodes[first_node..],
                UNCLASSIFIED,
                &mut self.out,
            )
            .map_err(|error| error.at(format_args!("element {label}")))?;
            self.elements.push(Some(Element { kind, position, first_node }));
        }
        Ok(())
    }

    fn add_set(&mut self, own: usize, set: &Set, name: &str) -> Result<()> {
        let is_nodes = set.kind == SetKind::Nodes;
        let found: Vec<_> = set.members.iter().map(|&m| self.find(m, own, is_nodes)).collect();
        if !set.generated && found.contains(&None) {
            self.out.notice(format!("members of {name:?} that do not exist were left out"));
        }
        let mut members: [Vec<usize>; 4] = Default::default();
        match set.kind {
            SetKind::Nodes => {
                let mut points: Vec<_> = found.into_iter().flatten().collect();
                let elements =
                    set.elements.iter().filter_map(|&m| self.elements[self.find(m, own, false)?]);
                for element in elements.collect::<Vec<_>>() {
                    self.allowance.spend(8 * element.kind.nodes)?;
                    points.extend(&self.nodes[element.first_node..][..element.kind.nodes]);
                }
                add_set(name, points, &mut self.out);
            }
            // Such a set is only how Abaqus lists the sides of a surface.
            SetKind::Elements if set.internal && set.in_surface && !set.in_section => {}
            SetKind::Elements => {
                for element in found.into_iter().filter_map(|found| self.elements[found?]) {
                    members[element.kind.shape.dimension()].push(element.position);
                }
            }
            SetKind::Surface => {
                for (range, side) in &set.sides {
                    for element in found[range.clone()].iter().flatten() {
                        let Some(element) = self.elements[*element] else { continue };
                        self.add_sides(element, side, &mut members)?;
                    }
                }
            }
        }
        for (dimension, members) in members.into_iter().enumerate() {
            self.lists.add(dimension, None, name, members);
        }
        Ok(())
    }

    /// Without a name, a side means all that no other element has, and a shell means itself.
    fn add_sides(
        &mut self,
        element: Element,
        name: &str,
        members: &mut [Vec<usize>; 4],
    ) -> Result<()> {
        let (shape, dimension) = (element.kind.shape, element.kind.shape.dimension());
        self.allowance.spend(128)?;
        let sides = match name {
            "" if !element.kind.is_thin => self.free_sides(element),
            "EDGE" if dimension == 2 => self.free_sides(element),
            "" | "SPOS" | "SNEG" if dimension < 3 => {
                members[dimension].push(element.position);
                return Ok(());
            }
            name => vec![element.kind.side(name)?],
        };
        let nodes = &self.nodes[element.first_node..];
        let added =
            sides.into_iter().filter_map(|side| add_side(shape, nodes, side, &mut self.out));
        members[dimension - 1].extend(added);
        Ok(())
    }

    fn free_sides(&mut self, element: Element) -> Vec<usize> {
        if self.side_uses.is_empty() {
            for element in self.elements.iter().flatten() {
                for key in side_keys(element.kind.shape, &self.nodes[element.first_node..]) {
                    *self.side_uses.entry(key).or_default() += 1;
                }
            }
        }
        let keys = side_keys(element.kind.shape, &self.nodes[element.first_node..]);
        keys.enumerate().filter(|(_, key)| self.side_uses[key] == 1).map(|side| side.0).collect()
    }
}

/// For each side, its distinct corners in order.
fn side_keys(shape: Shape, nodes: &[usize]) -> impl Iterator<Item = [usize; 4]> {
    shape.sides().iter().map(|side| {
        let mut key = [usize::MAX; 4];
        for (i, node) in side.iter().map(|&corner| nodes[usize::from(corner)]).enumerate() {
            key[i] = if key.contains(&node) { usize::MAX } else { node };
        }
        key.sort_unstable();
        key
    })
}
