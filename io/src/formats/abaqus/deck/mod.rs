//! What the keywords of a file define.

mod sets;

use meshloom_core::{Map, Result, Transform, ensure, error, vector::Vector};

use super::{
    frames::{self, Coordinates},
    lines::{Keyword, Visitor, fields, reals, required_label},
    scope::{Member, OWN, Scope, SetKind},
    types::{self, Kind},
};
use crate::{contents::Contents, limits::Allowance};

pub(super) struct Deck {
    /// The assembly, and then each part and instance.
    scopes: Vec<Scope>,
    /// Positions in `scopes`, by name in upper case.
    parts: Map<String, usize>,
    instances: Map<String, usize>,
    unused_parts: Vec<usize>,
    current: usize,
    block: Block,
    /// The map of the last `*System`.
    system: Option<Transform>,
    /// How many more nodes the last element needs.
    missing_nodes: usize,
    /// The bytes of the files, and of the copies that sets and instances made of what they have.
    size: usize,
    copied: usize,
    out: Contents,
}

/// What the data lines of the last keyword mean.
#[derive(Clone, Copy)]
enum Block {
    Skipped,
    Nodes { set: Option<usize>, coordinates: Coordinates },
    Elements { set: Option<usize>, kind: Option<Kind> },
    Set { set: usize, scope: u32, generate: bool },
    Surface { set: usize },
    Instance,
    System(Option<[Vector; 2]>),
}

/// All scopes, which of them are in the mesh, and contents that hold only notices so far.
pub(super) struct Model {
    pub scopes: Vec<Scope>,
    pub placed: Vec<usize>,
    pub size: usize,
    pub out: Contents,
}

impl Visitor for Deck {
    fn include(&mut self, size: usize, is_new: bool) -> Result<()> {
        self.size += if is_new { size } else { 0 };
        self.spend(4 * size)
    }

    fn keyword(&mut self, keyword: &Keyword) -> Result<()> {
        self.check_last_element()?;
        self.block = match &*keyword.name {
            "NODE" => Block::Nodes {
                set: keyword.get("NSET").map(|name| self.scope().open_set(SetKind::Nodes, name)),
                coordinates: Coordinates::named(keyword.get("SYSTEM"))?,
            },
            "ELEMENT" => self.begin_elements(keyword)?,
            "NSET" => self.begin_set(keyword, SetKind::Nodes)?,
            "ELSET" => self.begin_set(keyword, SetKind::Elements)?,
            "SURFACE" => self.begin_surface(keyword)?,
            "PART" | "INSTANCE" => self.begin_scope(keyword)?,
            "ENDPART" | "ENDINSTANCE" => {
                (self.current, self.system) = (0, None);
                Block::Skipped
            }
            "SYSTEM" => {
                self.system = None;
                Block::System(None)
            }
            name @ ("NGEN" | "NFILL" | "NCOPY" | "NMAP" | "ELGEN" | "ELCOPY" | "IMPORT") => {
                return Err(error!(
                    Unsupported,
                    "*{name} is not supported; import the file into Abaqus/CAE and write it again"
                ));
            }
            name => {
                let set = keyword.get("ELSET").filter(|_| name.ends_with("SECTION"));
                if let Some((scope, set)) =
                    set.and_then(|set| self.find(SetKind::Elements, set, OWN))
                {
                    self.scopes[scope].sets[set].in_section = true;
                }
                Block::Skipped
            }
        };
        Ok(())
    }

    fn data(&mut self, line: &[u8]) -> Result<()> {
        match self.block {
            Block::Skipped => Ok(()),
            Block::Nodes { set, coordinates } => self.node(line, set, coordinates),
            Block::Elements { set, kind } => self.element(line, set, kind),
            Block::Set { set, scope, generate: true } => self.range(line, set, scope),
            Block::Set { set, scope, .. } => fields(line).try_for_each(|f| self.add(f, set, scope)),
            Block::Surface { set } => self.surface(line, set),
            Block::Instance => {
                let (next, motion) = (frames::motion(line)?, &mut self.scope().motion);
                *motion = Some(motion.map_or(next, |first| first.then(&next)));
                Ok(())
            }
            Block::System(mut first) => {
                self.system = Some(frames::system(&mut first, line)?);
                self.block = Block::System(first);
                Ok(())
            }
        }
    }
}

impl Deck {
    pub fn new(file_size: usize) -> Self {
        Self {
            scopes: vec![Scope::default()],
            parts: Map::default(),
            instances: Map::default(),
            unused_parts: Vec::new(),
            current: 0,
            block: Block::Skipped,
            system: None,
            missing_nodes: 0,
            size: file_size,
            copied: 0,
            out: Contents::default(),
        }
    }

    /// A file without instances has each of its parts once.
    pub fn finish(mut self) -> Result<Model> {
        self.check_last_element()?;
        let mut placed: Vec<_> = self.instances.values().copied().chain([0]).collect();
        for part in self.unused_parts {
            if self.instances.is_empty() {
                placed.push(part);
            } else {
                let name = &self.scopes[part].name;
                self.out.notice(format!("the part {name:?} has no instance and was left out"));
            }
        }
        placed.sort_unstable();
        Ok(Model { scopes: self.scopes, placed, size: self.size, out: self.out })
    }

    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.copied += bytes;
        Allowance::of(self.size).spend(self.copied)
    }

    fn scope(&mut self) -> &mut Scope {
        &mut self.scopes[self.current]
    }

    fn begin_scope(&mut self, keyword: &Keyword) -> Result<Block> {
        let (name, is_part) = (keyword.required("NAME")?, keyword.name == "PART");
        let mut scope = Scope::named(name);
        if !is_part {
            let part = keyword.required("PART")?;
            let found = self.parts.get(&part.to_uppercase()).copied();
            let part = found.ok_or_else(|| error!(Format, "there is no part {part:?}"))?;
            self.spend(self.scopes[part].size())?;
            self.unused_parts.retain(|&other| other != part);
            (scope, scope.name) = (self.scopes[part].clone(), name.into());
        }
        (self.current, self.system) = (self.scopes.len(), None);
        let names = if is_part { &mut self.parts } else { &mut self.instances };
        let earlier = names.insert(name.to_uppercase(), self.current);
        ensure!(earlier.is_none(), Format, "*{} {name:?} is defined twice", keyword.name);
        self.unused_parts.extend(is_part.then_some(self.current));
        self.scopes.push(scope);
        Ok(if is_part { Block::Skipped } else { Block::Instance })
    }

    fn node(&mut self, line: &[u8], set: Option<usize>, coordinates: Coordinates) -> Result<()> {
        let mut fields = fields(line);
        let label = required_label(fields.next().unwrap_or_default())?;
        let point = coordinates.to_rectangular(reals(fields)?);
        let (point, scope) = (self.system.map_or(point, |map| map.apply(point)), self.scope());
        // As in Abaqus, the last definition of a node counts.
        match scope.nodes.push(label.into()) {
            Some(earlier) => scope.points[earlier] = point,
            None => scope.points.push(point),
        }
        set.inspect(|&set| scope.sets[set].members.push(Member { scope: OWN, label }));
        Ok(())
    }

    fn begin_elements(&mut self, keyword: &Keyword) -> Result<Block> {
        let name = keyword.required("TYPE")?;
        let kind = types::kind(name)?;
        if kind.is_none() {
            self.out.notice(format!("elements of type {name} have no shape and were left out"));
        }
        let set = keyword.get("ELSET").map(|name| self.scope().open_set(SetKind::Elements, name));
        Ok(Block::Elements { set, kind })
    }

    /// The nodes of an element may go on over several lines.
    fn element(&mut self, line: &[u8], set: Option<usize>, kind: Option<Kind>) -> Result<()> {
        let mut fields = fields(line);
        if self.missing_nodes == 0 {
            let (label, scope) = (required_label(fields.next().unwrap_or_default())?, self.scope());
            let earlier = scope.elements.push(label.into());
            ensure!(earlier.is_none(), Format, "element {label} is defined twice");
            scope.kinds.push((label, kind));
            set.inspect(|&set| scope.sets[set].members.push(Member { scope: OWN, label }));
            self.missing_nodes = kind.map_or(0, |kind| kind.nodes);
        }
        let Some(kind) = kind else { return Ok(()) };
        for field in fields.filter(|field| !field.is_empty()) {
            ensure!(
                self.missing_nodes > 0,
                Format,
                "the element has more than {} nodes",
                kind.nodes
            );
            let node = match self.member(field, OWN) {
                Some(node) => node,
                None => Member { scope: OWN, label: required_label(field)? },
            };
            self.missing_nodes -= 1;
            self.scope().element_nodes.push(node);
        }
        if self.missing_nodes == 0 {
            let nodes = &mut self.scope().element_nodes;
            let start = nodes.len() - kind.nodes;
            kind.reorder(&mut nodes[start..]);
        }
        Ok(())
    }

    fn check_last_element(&self) -> Result<()> {
        let label = self.scopes[self.current].kinds.last().map_or(0, |element| element.0);
        let missing = self.missing_nodes;
        ensure!(missing == 0, Format, "element {label} lacks {missing} of its nodes");
        Ok(())
    }
}
