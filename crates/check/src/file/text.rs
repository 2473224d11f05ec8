//! From bytes to trimmed lines, for every format.

use std::borrow::Cow;

use super::error::ReadError;

/// Decodes UTF-8 or UTF-16, and makes every line end in `\n`. What cannot be decoded becomes
/// U+FFFD, which [`legible`] refuses outside comments.
pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, ReadError> {
    // Without a byte-order mark, the zero half of the first character gives UTF-16 away.
    let mut text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(ReadError::new("UTF-32 is not supported: save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [1..0x80, 0, ..] => utf16(bytes, u16::from_le_bytes)?.into(),
        [0xFE, 0xFF, ..] | [0, 1..0x80, ..] => utf16(bytes, u16::from_be_bytes)?.into(),
        _ => String::from_utf8_lossy(bytes),
    };
    // Windows programs that add a CR to a CRLF still mean one line.
    if text.contains('\r') {
        text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n")
            .into();
    }
    if let Some((before, _)) = text.split_once('\0') {
        let line = before.matches('\n').count() as u64 + 1;
        return Err(ReadError::at(
            line,
            "a zero byte: this is not text in UTF-8 or UTF-16",
        ));
    }
    Ok(if text.contains('\x1b') {
        without_colours(&text).into()
    } else {
        text
    })
}

/// Drops the colour codes of a log that was captured from a terminal.
fn without_colours(text: &str) -> String {
    let mut pieces = text.split("\x1b[");
    let mut plain: String = pieces.next().unwrap_or_default().into();
    for piece in pieces {
        match piece
            .trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == ';')
            .strip_prefix('m')
        {
            Some(rest) => plain += rest,
            None => plain.extend(["\x1b[", piece]),
        }
    }
    plain
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, ReadError> {
    let (pairs, []) = bytes.as_chunks::<2>() else {
        return Err(ReadError::new(
            "UTF-16 with an odd number of bytes: it may be cut short",
        ));
    };
    let letters = char::decode_utf16(pairs.iter().map(|&pair| unit(pair)));
    Ok(letters
        .map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect())
}

/// Each line that is not blank, trimmed, with its number.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (u64, &str)> {
    (1..)
        .zip(text.lines().map(|line| line.trim_matches(is_padding)))
        .filter(|(_, line)| !line.is_empty())
}

/// The lines that are neither blank nor comments.
pub(super) fn content(text: &str) -> impl Iterator<Item = (u64, &str)> {
    lines(text).filter(|(_, line)| !line.starts_with('#'))
}

pub(super) fn is_padding(letter: char) -> bool {
    // Byte-order marks turn up on later lines when files are joined; Ctrl-Z ends a DOS file.
    letter.is_whitespace() || matches!(letter, '\u{FEFF}' | '\u{1A}')
}

/// Refuses text that lost bytes in decoding, since two different values could now look alike.
pub(super) fn legible(line: &str) -> Result<(), String> {
    if !line.is_ascii() && line.contains(char::REPLACEMENT_CHARACTER) {
        return Err("not valid UTF-8 or UTF-16: save the file as UTF-8".into());
    }
    Ok(())
}

/// Splits after the first word.
pub(super) fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

/// Whether `word` is one of `keywords`, in any letter case.
pub(super) fn is_any(word: &str, keywords: &[&str]) -> bool {
    keywords
        .iter()
        .any(|keyword| word.eq_ignore_ascii_case(keyword))
}

/// The start of `text`, made safe to print in a message.
pub(super) fn quote(text: &str) -> String {
    const MOST: usize = 40;
    if text.is_empty() {
        return "nothing".into();
    }
    let start: String = text.chars().take(MOST).collect();
    format!(
        "`{}{}`",
        start.escape_debug().to_string().replace("\\\"", "\""),
        if start.len() < text.len() { "..." } else { "" }
    )
}
