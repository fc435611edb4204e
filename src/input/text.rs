//! Bytes to text, whatever the editor saved.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Location, Result};

/// Decodes UTF-8 or UTF-16, with a byte-order mark or without, and makes every line end in `\n`.
pub(crate) fn decode<'a>(bytes: &'a [u8], source: &Location) -> Result<Cow<'a, str>> {
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [first, 0, ..] if *first != 0 => (UTF_16LE, 0),
        [0, second, ..] if *second != 0 => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    if let Some(offset) = if malformed { text.find('\u{fffd}') } else { text.find('\0') } {
        // A legacy code page cannot be told from another, so it is not guessed.
        let line = text[..offset].matches('\n').count() + 1;
        return Err(source.on_line(line).error("this is not UTF-8 or UTF-16 text; save the file as UTF-8"));
    }
    if text.contains(['\r', '\u{feff}', '\u{1a}']) {
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        return Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into());
    }
    Ok(text)
}
