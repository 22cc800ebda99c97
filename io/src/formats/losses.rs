//! What several formats cannot hold of the contents that they are given.

use meshloom_core::Shape;

use crate::contents::Contents;

pub(super) fn notice_losses(contents: &mut Contents) {
    if !contents.links.is_empty() {
        contents.notice("periodic matches were not written, since this format has none");
    }
    let solids = &contents.elements[3];
    let has_middle =
        |i: usize| solids.shapes[i] == Shape::Pyramid && solids.higher.get(i).1.len() > 8;
    if (0..solids.len()).any(has_middle) {
        contents.notice("pyramids were written without the node in the middle of their base");
    }
}
