//! The elements of a file, with its includes and references followed.

use std::path::{Path, PathBuf};

use meshloom_core::{Error, Map, Result, ensure, error};

use super::{hdf5, xpath};
use crate::{
    limits::Allowance,
    read::{
        shares::share::Slice,
        xml::{self, Node},
    },
    text::excerpt,
};

/// Longer chains of includes or references are taken for circles.
pub(super) const MOST_LINKS: usize = 16;

/// What we add to an `<Attribute>` whose vectors in the plane were given a third component.
pub(super) const COMPONENTS: &str = "MeshloomComponents";

pub(super) type Element<'a> = &'a Node<'a>;

pub(super) struct Document<'a> {
    pub root: Element<'a>,
    text: &'a str,
    /// Other files are read only if it has one.
    path: Option<&'a Path>,
    /// Each other file that was named, and its arrays if it was opened as HDF5.
    pub files: Map<PathBuf, Option<hdf5::File>>,
    /// Of all files.
    pub size: usize,
    pub allowance: Allowance,
    /// What this rank reads of the points and the cells.
    pub slice: Slice,
}

impl<'a> Document<'a> {
    pub fn new(root: Element<'a>, text: &'a str, path: Option<&'a Path>, slice: Slice) -> Self {
        let size = text.len();
        Self {
            root,
            text,
            path,
            files: Map::default(),
            size,
            allowance: Allowance::of(size),
            slice,
        }
    }

    /// Puts the line of an element before an error.
    pub fn place(&self, error: Error, element: Element<'_>) -> Error {
        xml::place(error, self.text, element.offset)
    }

    /// The children of an element that have this name.
    pub fn children(&mut self, parent: Element<'a>, name: &str) -> Result<Vec<Element<'a>>> {
        let mut found = Vec::new();
        for child in parent.elements() {
            self.follow(child, name, 0, &mut found).map_err(|error| self.place(error, child))?;
        }
        Ok(found)
    }

    /// The first of [`children`](Self::children), which must exist.
    pub fn child(&mut self, parent: Element<'a>, name: &str) -> Result<Element<'a>> {
        let first = self.children(parent, name)?.first().copied();
        first.ok_or_else(|| self.place(error!(Format, "<{}> has no <{name}>", parent.name), parent))
    }

    fn follow(
        &mut self,
        element: Element<'a>,
        name: &str,
        links: usize,
        found: &mut Vec<Element<'a>>,
    ) -> Result<()> {
        ensure!(links < MOST_LINKS, Format, "the includes or references are circular");
        self.allowance.spend(8)?;
        let path = match element.attribute("Reference") {
            _ if element.name.ends_with(":include") => {
                let other = element.attribute("href").unwrap_or_default();
                ensure!(
                    other.is_empty(),
                    Unsupported,
                    "including the file {other:?} is not supported; `xmllint --xinclude` joins them"
                );
                element.attribute("xpointer").unwrap_or_default()
            }
            _ if element.name != name => return Ok(()),
            Some("XML") => &element.text,
            Some(path) => path,
            None => {
                found.push(element);
                return Ok(());
            }
        };
        let within = |scheme: &str| path.trim().strip_prefix(scheme)?.strip_suffix(')');
        let targets = match within("element(") {
            Some(path) => xpath::element(self.root, path).into_iter().collect(),
            None => {
                xpath::select(self.root, within("xpointer(").unwrap_or(path), &mut self.allowance)?
            }
        };
        ensure!(
            !targets.is_empty(),
            Format,
            "the path {} leads to nothing",
            excerpt(path.trim().as_bytes())
        );

        targets.into_iter().try_for_each(|target| self.follow(target, name, links + 1, found))
    }

    /// The path of a file of arrays, which must be a regular one. Its size adds to the allowance.
    pub fn file(&mut self, name: &str) -> Result<PathBuf> {
        let path = self.path.map(|own| own.with_file_name("").join(name.replace('\\', "/")));
        let found = path.and_then(|path| Some((path.metadata().ok()?, path.canonicalize().ok()?)));
        let (about, path) = found.ok_or_else(|| error!(Io, "the file {name:?} is missing"))?;
        // A pipe or a device might never end.
        ensure!(about.is_file(), Format, "{name:?} is not a regular file");
        if !self.files.contains_key(&path) {
            let spent = Allowance::of(self.size).left() - self.allowance.left();
            self.size = self.size.saturating_add(about.len().try_into().unwrap_or(usize::MAX));
            self.allowance = Allowance::of(self.size);
            self.allowance.spend(spent)?;
            self.files.insert(path.clone(), None);
        }
        Ok(path)
    }
}

/// The value of the first of these attributes that an element has, in lower case.
pub(super) fn choice(element: Element<'_>, keys: &[&str], default: &str) -> String {
    keys.iter().find_map(|key| element.attribute(key)).unwrap_or(default).trim().to_lowercase()
}
