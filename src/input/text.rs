//! Bytes to text.

use std::borrow::Cow;

use crate::error::{Location, Result};

/// Decodes UTF-8, or what a byte-order mark says, and makes every line end in `\n`.
pub(crate) fn read_text<'a>(bytes: &'a [u8], source: &Location) -> Result<Cow<'a, str>> {
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    if let Some(offset) = text.find('\0').or_else(|| text.find('\u{fffd}').filter(|_| is_malformed)) {
        let is_code = |c: char| c.is_ascii_control() && !"\0\t\n\r\x0c\x1a\x1b".contains(c);
        let line = source.on_line(text[..offset].matches('\n').count() + 1);
        return Err(if text.contains(is_code) || text.contains("\0\0\0\0") {
            source.error("this is a binary file of a kind that is not read; unpack it, or export it as text")
        } else {
            line.error("this text is not UTF-8; save the file as UTF-8")
        });
    } else if !text.contains(['\r', '\u{feff}', '\u{1a}']) {
        return Ok(text);
    }
    let bare = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(bare.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into())
}

/// With plain spaces, digits and signs for those that word processors and East Asian keyboards put in their place.
/// `None` if it has none of them.
pub(super) fn as_typed(text: &str) -> Option<String> {
    const FULL_WIDTH_OFFSET: u32 = '０' as u32 - '0' as u32;
    let plain = |letter: char| match letter {
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{200b}' => None,
        '−' => Some('-'),
        '０'..='９' | '＋' | '－' | '．' | '＝' => char::from_u32(letter as u32 - FULL_WIDTH_OFFSET),
        _ => Some(letter),
    };
    (!text.is_ascii()).then(|| text.chars().filter_map(plain).collect::<String>()).filter(|typed| typed != text)
}
