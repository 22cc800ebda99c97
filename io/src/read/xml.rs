//! The tree of an XML document.

use std::borrow::Cow;

use meshloom_core::{Error, Map, Result, ensure, error};
use quick_xml::{
    Reader, XmlVersion,
    escape::resolve_predefined_entity,
    events::{BytesStart, Event},
};

use crate::{read::scan::whole, text};

/// VTK's own files nest seven deep.
const MOST_DEPTH: usize = 32;

#[derive(Default)]
pub(crate) struct Node<'a> {
    pub name: String,
    /// Where its tag ends in the document.
    pub offset: usize,
    attributes: Vec<(String, String)>,
    children: Vec<Node<'a>>,
    pub text: Cow<'a, str>,
}

impl<'a> Node<'a> {
    /// The root of a document, which ends early at `<AppendedData>`: what follows is not XML.
    pub fn parse(document: &'a str) -> Result<Self> {
        let mut reader = Reader::from_str(document);
        read_root(&mut reader)
            .map_err(|error| place(error, document, reader.buffer_position() as usize))
    }

    fn open(tag: &BytesStart<'_>, offset: usize) -> Result<Self> {
        let mut node = Self { name: tag.name().0.into(), offset, ..Self::default() };
        // The check for repeated attributes takes quadratic time.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(malformed)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?;
            node.attributes.push((attribute.key.0.into(), value.into_owned()));
        }
        Ok(node)
    }

    fn append(&mut self, text: Cow<'a, str>) {
        if self.text.is_empty() {
            self.text = text;
        } else {
            self.text.to_mut().push_str(&text);
        }
    }

    pub fn attribute(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| attribute.0 == key).map(|attribute| &*attribute.1)
    }

    /// An attribute that is a count. It is required unless there is a default.
    pub fn count(&self, key: &str, default: Option<usize>) -> Result<usize> {
        let value = self.attribute(key).map(str::trim).filter(|value| !value.is_empty());
        let count = value.map_or(default, |value| whole(value.as_bytes())?.try_into().ok());
        count.ok_or_else(|| {
            let found = text::excerpt(value.unwrap_or_default().as_bytes());
            error!(Format, "expected a count as {key} of <{}> but found {found}", self.name)
        })
    }

    pub fn children(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    #[cfg(feature = "xdmf")]
    pub fn elements(&self) -> &[Self] {
        &self.children
    }

    pub fn child(&self, name: &'static str) -> Result<&Self> {
        self.children(name).next().ok_or_else(|| error!(Format, "<{}> has no <{name}>", self.name))
    }

    /// Calls `visit` with this node and all below it.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        self.children.iter().for_each(|child| child.walk(visit));
    }
}

fn read_root<'a>(reader: &mut Reader<&'a [u8]>) -> Result<Node<'a>> {
    let (mut node, mut above, mut entities) = (Node::default(), Vec::new(), Map::default());
    loop {
        let event = reader.read_event().map_err(malformed)?;
        let offset = reader.buffer_position() as usize;
        match event {
            Event::Start(tag) if tag.name().0 == "AppendedData" && above.len() == 1 => {
                node.children.push(Node::open(&tag, offset)?);
                return Ok(node);
            }
            Event::Start(tag) => {
                ensure!(
                    above.len() < MOST_DEPTH,
                    Overflow,
                    "the XML nests deeper than {MOST_DEPTH}"
                );
                above.push(std::mem::replace(&mut node, Node::open(&tag, offset)?));
            }
            Event::Empty(tag) => node.children.push(Node::open(&tag, offset)?),
            Event::End(_) => match above.pop() {
                Some(parent) if !above.is_empty() => {
                    let child = std::mem::replace(&mut node, parent);
                    node.children.push(child);
                }
                _ => return Ok(node),
            },
            Event::Text(text) => node.append(text.into_inner()),
            Event::CData(text) => node.append(text.into_inner()),
            Event::DocType(declarations) => entities = declared(&declarations.into_inner())?,
            Event::GeneralRef(reference) => {
                let character = reference.resolve_char_ref().map_err(malformed)?.map(String::from);
                let name = &*reference.into_inner();
                let named =
                    resolve_predefined_entity(name).or(entities.get(name).map(|own| &**own));
                let text = character.or(named.map(String::from));
                node.append(
                    text.ok_or_else(|| error!(Format, "&{name:.40}; is not declared"))?.into(),
                );
            }
            Event::Eof if above.is_empty() => {
                return Err(error!(Format, "this is not an XML file"));
            }
            Event::Eof => {
                return Err(error!(Format, "the file is cut short inside <{}>", node.name));
            }
            _ => {}
        }
    }
}

/// The entities that a `<!DOCTYPE` gives as text. Those within them are not replaced in turn, so
/// that a document stays within 256 times its size.
fn declared(declarations: &str) -> Result<Map<String, String>> {
    const MOST_LENGTH: usize = 512;
    let entity = |declaration: &str| {
        let (name, rest) = declaration.trim_start().split_once(char::is_whitespace)?;
        let rest = rest.trim_start();
        let quote = rest.chars().next().filter(|c| ['"', '\''].contains(c))?;
        Some((name.into(), rest[1..].split_once(quote)?.0.into()))
    };
    let entities: Map<String, String> =
        declarations.split("<!ENTITY").skip(1).filter_map(entity).collect();
    let short = entities.values().all(|text| text.len() <= MOST_LENGTH);
    ensure!(short, Overflow, "an entity is longer than {MOST_LENGTH} bytes");
    Ok(entities)
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    error!(Format, "the XML is malformed or cut short: {cause:.200}", cause = cause.to_string())
}

/// Puts the line of `offset` before an error.
pub(crate) fn place(error: Error, document: &str, offset: usize) -> Error {
    error.at(format_args!("line {}", text::line_at(document.as_bytes(), offset)))
}
