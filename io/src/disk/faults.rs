//! Faults for tests to put into writing.

use std::{cell::RefCell, io, path::Path};

type Hook = Box<dyn FnMut(&str, Option<&Path>) -> io::Result<()>>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = RefCell::new(None);
}

/// Runs `work`, and asks `hook` before each write, flush, close, link and rename on this thread. It
/// gets the name of the call, and fails it by returning an error.
pub(crate) fn inject<R>(
    hook: impl FnMut(&str, Option<&Path>) -> io::Result<()> + 'static,
    work: impl FnOnce() -> R,
) -> R {
    HOOK.set(Some(Box::new(hook)));
    let result = work();
    HOOK.set(None);
    result
}

pub(super) fn before(call: &str, path: Option<&Path>) -> io::Result<()> {
    HOOK.with_borrow_mut(|hook| hook.as_mut().map_or(Ok(()), |hook| hook(call, path)))
}
