//! Bytes to text, whatever the editor saved.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Location, Result};

/// Decodes UTF-8, UTF-16 or Windows-1252, makes every line end in `\n`, and blanks a Markdown code fence and what lies
/// outside it. Gives a note too, if the encoding was a guess.
pub(crate) fn read_text<'a>(bytes: &'a [u8], source: &Location) -> Result<(Cow<'a, str>, Option<String>)> {
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [first, 0, ..] if *first != 0 => (UTF_16LE, 0),
        [0, second, ..] if *second != 0 => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (mut text, malformed) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    let mut note = None;
    if let Some(offset) = if malformed { text.find('\u{fffd}') } else { text.find('\0') } {
        let place = source.on_line(text[..offset].matches('\n').count() + 1);
        // A file that has whole UTF-8 letters beside broken ones is damaged or mixed, and no code page reads it.
        let has_utf8 = text.contains(|c: char| !c.is_ascii() && c != '\u{fffd}');
        text = WINDOWS_1252.decode_without_bom_handling(bytes).0;
        let is_binary = text.contains(|c: char| c.is_control() && !c.is_ascii_whitespace() && c != '\u{1a}');
        if encoding != UTF_8 || mark_length > 0 || has_utf8 || is_binary {
            return Err(place.error("this is not UTF-8, UTF-16 or Windows-1252 text; save the file as UTF-8"));
        }
        note = Some(format!("{place}: this is not UTF-8, so the file is read as Windows-1252"));
    }
    if text.contains(['\r', '\u{feff}', '\u{1a}']) {
        let bare = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        text = bare.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
    }
    Ok((within_fence(&text).map_or(text, Cow::Owned), note))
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

/// The text's one fenced block, with its lines at their old numbers.
fn within_fence(text: &str) -> Option<String> {
    let is_fence = |line: &str| ["```", "~~~"].iter().any(|mark| line.trim_start().starts_with(mark));
    if !text.contains("```") && !text.contains("~~~") {
        return None;
    }
    let fences: Vec<usize> = text.lines().enumerate().filter(|(_, line)| is_fence(line)).map(|(at, _)| at).collect();
    let [open, close] = fences[..] else { return None };
    // After an open quote, the fence is part of a string or a cell.
    let above: String = text.lines().take(open).collect();
    let is_quoted = above.matches('"').count() % 2 == 1 || above.matches("'''").count() % 2 == 1;
    let inner = text.lines().take(close).skip(open + 1).flat_map(|line| [line, "\n"]);
    (!is_quoted).then(|| std::iter::repeat_n("\n", open + 1).chain(inner).collect())
}
