//! The extensions of formats that a feature adds. They are known without it too, so that an error can
//! name it.

pub(super) const EXODUS_EXTENSIONS: &[&str] = &["exo", "e", "ex2", "exii", "g", "gen"];
pub(super) const XDMF_EXTENSIONS: &[&str] = &["xdmf", "xmf"];

/// Of a name such as `run.e-s0002`, in which an Exodus file goes on: that file's, and the number.
pub(super) fn continuation(name: &str) -> Option<(&str, u64)> {
    let (first, number) = name.rsplit_once("-s")?;
    Some((first, number.strip_prefix('.').unwrap_or(number).parse().ok()?))
}
