//! The encodings that editors and operating systems save text in.

use std::borrow::Cow;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Drops a byte-order mark, and turns UTF-16 and UTF-32 into UTF-8. Other bytes stay as they are,
/// since they may be binary. Every file that we read starts with two ASCII characters, whose zero
/// bytes give away a wide encoding that has no mark.
pub(crate) fn narrow(bytes: &[u8]) -> Cow<'_, [u8]> {
    let utf16 = |encoding: &'static encoding_rs::Encoding| {
        Cow::Owned(encoding.decode_with_bom_removal(bytes).0.into_owned().into_bytes())
    };
    let utf32 = |code: fn([u8; 4]) -> u32| {
        let codes = bytes.as_chunks().0.iter().map(|unit| code(*unit)).skip_while(|&c| c == 0xfeff);
        let text: String = codes.map(|code| char::from_u32(code).unwrap_or('\u{fffd}')).collect();
        Cow::Owned(text.into_bytes())
    };
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(UTF_16BE),
        [0xef, 0xbb, 0xbf, rest @ ..] => Cow::Borrowed(rest),
        _ => Cow::Borrowed(bytes),
    }
}

/// Text as UTF-8 if it is that, or else as Windows-1252, which includes Latin-1's letters.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// The line, from 1, that the byte at `offset` is on, whichever way lines end.
pub(crate) fn line_at(bytes: &[u8], offset: usize) -> usize {
    let end = if memchr::memchr(b'\n', bytes).is_some() { b'\n' } else { b'\r' };
    1 + memchr::memchr_iter(end, &bytes[..offset.min(bytes.len())]).count()
}

/// The start of something unexpected, fit to print in an error.
pub(crate) fn excerpt(bytes: &[u8]) -> String {
    match bytes {
        [] => "nothing".into(),
        _ => format!("{:?}", decode(&bytes[..bytes.len().min(40)])),
    }
}

/// Text for XML, in an attribute or between tags. XML cannot hold most control characters at all.
pub(crate) fn escape(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        match c {
            '<' | '>' | '&' | '"' | '\t' | '\n' | '\r' => out += &format!("&#{};", u32::from(c)),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => out.push('\u{fffd}'),
            _ => out.push(c),
        }
    }
    out
}
