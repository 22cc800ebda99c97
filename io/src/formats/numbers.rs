//! Arrays of numbers of any type, in text.

use meshloom_core::Result;

use crate::{
    contents::column::{Number, with_native},
    read::scan::Scanner,
};

/// Adds `count` numbers, or all that are left, to little-endian `bytes`.
#[allow(clippy::unnecessary_cast, reason = "the cast is needed for all types but one")]
pub(super) fn read_text(
    input: &mut Scanner<'_>,
    number: Number,
    count: Option<usize>,
    bytes: &mut Vec<u8>,
) -> Result<()> {
    let wanted = format!("a number of type {}", number.name());
    with_native!(number, N => for _ in 0..count.unwrap_or(usize::MAX) {
        let value = match input.peek() {
            None if count.is_none() => break,
            _ if number.is_real() => input.text_real()? as N,
            start => {
                let value = if start == Some(b'-') { input.whole(&wanted)? } else { i128::from(input.text_size()?) };
                if value as N as i128 != value {
                    return Err(input.expected(&wanted, value.to_string().as_bytes()));
                }
                value as N
            }
        };
        bytes.extend(value.to_le_bytes());
    });
    Ok(())
}
