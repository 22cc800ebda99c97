//! The part of XPath that XDMF files use: `/`, `//`, `*`, and tests of position, attribute and name.

use meshloom_core::{Result, error};

use crate::{limits::Allowance, read::xml::Node, text::excerpt};

/// The elements that an absolute path selects. Each that is looked at is charged to the allowance.
pub(super) fn select<'n, 'a>(
    root: &'n Node<'a>,
    path: &str,
    allowance: &mut Allowance,
) -> Result<Vec<&'n Node<'a>>> {
    let unknown = || error!(Unsupported, "the path {} is not supported", excerpt(path.as_bytes()));
    let mut depth = 0;
    let steps = path.trim().strip_prefix('/').ok_or_else(unknown)?.split(|c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == '/' && depth == 0
    });
    // The children of each element that is selected so far, at first of the document.
    let (mut families, mut selected) = (vec![std::slice::from_ref(root)], Vec::new());
    for step in steps {
        if step.is_empty() {
            let mut next = 0;
            while let Some(&family) = families.get(next) {
                allowance.spend(16 * family.len())?;
                families.extend(family.iter().map(Node::elements));
                next += 1;
            }
            continue;
        }
        let mut parts = step.split('[').map(|part| part.trim().trim_end_matches(']').trim());
        let name = parts.next().unwrap_or_default();
        selected.clear();
        for family in families {
            allowance.spend(step.len().saturating_mul(family.len() + 1))?;
            let mut kept: Vec<_> =
                family.iter().filter(|node| name == "*" || node.name == name).collect();
            for test in parts.clone() {
                filter(&mut kept, test).ok_or_else(unknown)?;
            }
            selected.append(&mut kept);
        }
        families = selected.iter().map(|node| node.elements()).collect();
    }
    Ok(selected)
}

/// Gives nothing if the test is of a kind that we do not know.
fn filter(nodes: &mut Vec<&Node<'_>>, test: &str) -> Option<()> {
    if let Ok(position) = test.parse::<usize>() {
        *nodes = nodes.get(position.wrapping_sub(1)).copied().into_iter().collect();
    } else if let Some(test) = test.strip_prefix('@') {
        let (key, value) = test.split_once('=')?;
        let value = value.trim().strip_prefix(['"', '\''])?.strip_suffix(['"', '\''])?;
        nodes.retain(|node| node.attribute(key.trim()) == Some(value));
    } else {
        let names = test.split(" or ").map(|name| name.trim().strip_prefix("self::"));
        let names = names.collect::<Option<Vec<_>>>()?;
        nodes.retain(|node| names.contains(&&*node.name));
    }
    Some(())
}

/// The element at a path of positions, such as `/1/1/2`.
pub(super) fn element<'n, 'a>(root: &'n Node<'a>, path: &str) -> Option<&'n Node<'a>> {
    let child = |node: &'n Node<'a>, position: &str| {
        node.elements().get(position.parse::<usize>().ok()?.checked_sub(1)?)
    };
    path.strip_prefix("/1/")?.split('/').try_fold(root, child)
}
