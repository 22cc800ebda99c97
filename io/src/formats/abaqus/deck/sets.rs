//! The keywords of sets and surfaces.

use meshloom_core::{Result, ensure, error};

use super::{Block, Deck};
use crate::formats::abaqus::{
    lines::{self, Keyword, fields, required_label},
    scope::{Member, OWN, SetKind},
};

impl Deck {
    pub(super) fn begin_set(&mut self, keyword: &Keyword, kind: SetKind) -> Result<Block> {
        let instance = |name: &str| {
            let found = self.instances.get(&name.to_uppercase()).map(|&scope| scope as u32);
            found.ok_or_else(|| error!(Format, "there is no instance {name:?}"))
        };
        let scope = keyword.get("INSTANCE").map_or(Ok(OWN), instance)?;
        let set = self.scope().open_set(kind, keyword.required(&keyword.name)?);
        let elements = keyword.get("ELSET").filter(|_| kind == SetKind::Nodes);
        let elements = elements.map(|name| self.members(SetKind::Elements, name, scope, false));
        let (generate, own) = (keyword.get("GENERATE").is_some(), &mut self.scope().sets[set]);
        own.elements.extend(elements.transpose()?.into_iter().flatten());
        own.generated |= generate;
        own.internal |= keyword.get("INTERNAL").is_some();
        Ok(Block::Set { set, scope, generate })
    }

    pub(super) fn begin_surface(&mut self, keyword: &Keyword) -> Result<Block> {
        let name = keyword.required("NAME")?;
        let derived = keyword.get("COMBINE").or(keyword.get("CROP")).is_some();
        Ok(match &*keyword.get("TYPE").unwrap_or("ELEMENT").to_uppercase() {
            "ELEMENT" if !derived => {
                Block::Surface { set: self.scope().open_set(SetKind::Surface, name) }
            }
            "NODE" if !derived => {
                Block::Surface { set: self.scope().open_set(SetKind::Nodes, name) }
            }
            _ => {
                self.out.notice(format!("the surface {name:?} lists no sides and was left out"));
                Block::Skipped
            }
        })
    }

    pub(super) fn surface(&mut self, line: &[u8], set: usize) -> Result<()> {
        let (mut fields, start) = (fields(line), self.scope().sets[set].members.len());
        self.add(fields.next().unwrap_or_default(), set, OWN)?;
        let side = lines::name(fields.next().unwrap_or_default()).to_uppercase();
        let set = &mut self.scope().sets[set];
        set.sides.push((start..set.members.len(), side));
        Ok(())
    }

    pub(super) fn range(&mut self, line: &[u8], set: usize, scope: u32) -> Result<()> {
        let numbers = fields(line).filter(|field| !field.is_empty()).map(required_label);
        let (first, last, step) = match numbers.collect::<Result<Vec<_>>>()?[..] {
            [] => return Ok(()),
            [first, last] => (first, last, 1),
            [first, last, step @ (1..)] => (first, last, step as usize),
            _ => {
                return Err(error!(
                    Format,
                    "a range has a first number, a last, and a step above 0"
                ));
            }
        };
        ensure!(first <= last, Format, "the range from {first} to {last} goes backwards");
        self.spend(size_of::<Member>() * ((last - first) as usize / step + 1))?;
        let members = (first..=last).step_by(step).map(|label| Member { scope, label });
        self.scope().sets[set].members.extend(members);
        Ok(())
    }

    /// Adds what a field names to a set: one member, or all of another set.
    pub(super) fn add(&mut self, field: &[u8], set: usize, scope: u32) -> Result<()> {
        let members = match (self.member(field, scope), self.scope().sets[set].kind) {
            _ if field.is_empty() => return Ok(()),
            (Some(member), _) => {
                self.scope().sets[set].members.push(member);
                return Ok(());
            }
            (None, SetKind::Surface) => {
                self.members(SetKind::Elements, &lines::name(field), scope, true)
            }
            (None, kind) => self.members(kind, &lines::name(field), scope, false),
        };
        self.scope().sets[set].members.extend(members?);
        Ok(())
    }

    /// A number, perhaps after the name of an instance and a dot.
    #[inline]
    pub(super) fn member(&self, field: &[u8], scope: u32) -> Option<Member> {
        lines::label(field).map(|label| Member { scope, label }).or_else(|| {
            let name = lines::name(field);
            let (instance, label) = name.rsplit_once('.')?;
            let scope = *self.instances.get(&instance.to_uppercase())? as u32;
            Some(Member { scope, label: lines::label(label.as_bytes())? })
        })
    }

    /// The scope and the position of a set, whose name may follow that of an instance and a dot.
    pub(super) fn find(&self, kind: SetKind, name: &str, scope: u32) -> Option<(usize, usize)> {
        let within = |scope: usize, name| Some((scope, self.scopes[scope].find_set(kind, name)?));
        let qualified = || {
            let (instance, name) = name.split_once('.')?;
            within(*self.instances.get(&instance.to_uppercase())?, name)
        };
        let given = (scope != OWN).then(|| within(scope as usize, name)).flatten();
        given.or_else(|| within(self.current, name)).or_else(qualified)
    }

    fn members(
        &mut self,
        kind: SetKind,
        name: &str,
        scope: u32,
        for_surface: bool,
    ) -> Result<Vec<Member>> {
        let found = self.find(kind, name, scope);
        let (scope, set) = found.ok_or_else(|| error!(Format, "there is no set {name:?}"))?;
        let set = &mut self.scopes[scope].sets[set];
        ensure!(
            set.elements.is_empty(),
            Unsupported,
            "{name:?} comes from elements and cannot be in a set"
        );
        set.in_surface |= for_surface;
        let own = if scope == self.current { OWN } else { scope as u32 };
        let seen_from_here = |&member: &Member| match member.scope {
            OWN => Member { scope: own, ..member },
            _ => member,
        };
        let members: Vec<_> = set.members.iter().map(seen_from_here).collect();
        self.spend(size_of_val(&members[..])).map(|()| members)
    }
}
