//! Reads EDN, and the other forms that Clojure prints.
//!
//! Jepsen puts whole exceptions into its records. clojure-reader 0.7 refuses some of what turns up
//! there (`##NaN`, `#"regex"`, `"\u00e9"`) and has no limit on nesting, so it does not serve.

use super::value::{NESTING_LIMIT, Value, too_deep};
use crate::file::error::ReadError;
use crate::file::text::is_padding;

/// A place in the text.
#[derive(Clone)]
pub(super) struct Reader<'a> {
    rest: &'a str,
    line: u64,
}

impl<'a> Reader<'a> {
    /// `text` starts on the line `line`.
    pub(super) fn new(text: &'a str, line: u64) -> Self {
        Self { rest: text, line }
    }

    pub(super) fn rest(&self) -> &'a str {
        self.rest
    }

    pub(super) fn line(&self) -> u64 {
        self.line
    }

    pub(super) fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count() as u64;
        self.rest = rest;
        taken
    }

    pub(super) fn take_until(&mut self, is_end: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(is_end).unwrap_or(self.rest.len()))
    }

    /// Moves past white space, comments, tags and discarded forms, and gives the next character.
    ///
    /// `depth` counts the forms that enclose this place.
    pub(super) fn peek(&mut self, depth: usize) -> Result<Option<char>, ReadError> {
        loop {
            self.take_until(|letter| !is_blank(letter));
            match self.rest.as_bytes() {
                [b';', ..] | [b'/', b'/', ..] | [b'#', b' ' | b'\t' | b'\n', ..] => {
                    _ = self.take_until(|it| it == '\n')
                }
                [b'#', b'_', ..] => {
                    self.take(2);
                    self.value(depth + 1)?;
                }
                [b'#', b':' | b'a'..=b'z' | b'A'..=b'Z', ..] => _ = self.take_until(ends_word),
                _ => return Ok(self.rest.chars().next()),
            }
        }
    }

    /// Reads one form.
    pub(super) fn value(&mut self, depth: usize) -> Result<Value, ReadError> {
        if depth > NESTING_LIMIT {
            return Err(ReadError::at(self.line, too_deep()));
        }
        let Some(first) = self.peek(depth)? else {
            return Err(ReadError::at(self.line, "expected a value, found nothing"));
        };
        let line = self.line;
        match self.rest.as_bytes() {
            [b'[' | b'(', ..] => self.items(depth).map(Value::List),
            [b'{', ..] => {
                let mut items = self.items(depth)?.into_iter();
                if !items.len().is_multiple_of(2) {
                    return Err(ReadError::at(line, "a key of this map has no value"));
                }
                let entries = std::iter::from_fn(|| items.next().zip(items.next()));
                Ok(Value::Map(entries.collect()))
            }
            [b'"', ..] => self.string().map(Value::String),
            [b'#', b'{', ..] => {
                self.take(1);
                self.items(depth).map(Value::List)
            }
            // A regular expression.
            [b'#', b'"', ..] => {
                self.take(1);
                self.string().map(Value::String)
            }
            [b']' | b')' | b'}', ..] => Err(ReadError::at(
                line,
                format!("expected a value, found `{first}`"),
            )),
            _ => Ok(self.word()),
        }
    }

    fn items(&mut self, depth: usize) -> Result<Vec<Value>, ReadError> {
        let mut items = Vec::new();
        self.each_item(depth, |reader| {
            items.push(reader.value(depth + 1)?);
            Ok(())
        })?;
        Ok(items)
    }

    /// Goes through the collection that starts here, and has `read` take each of its items.
    pub(super) fn each_item(
        &mut self,
        depth: usize,
        mut read: impl FnMut(&mut Self) -> Result<(), ReadError>,
    ) -> Result<(), ReadError> {
        let (line, open) = (self.line, self.take(1));
        loop {
            match (open, self.peek(depth)?) {
                ("[", Some(']')) | ("(", Some(')')) | ("{", Some('}')) => break,
                (_, Some(other @ (']' | ')' | '}'))) => {
                    let cause = format!("`{open}` is closed by `{other}` on line {}", self.line);
                    return Err(ReadError::at(line, cause));
                }
                (_, None) => return Err(ReadError::at(line, format!("`{open}` is never closed"))),
                _ => read(self)?,
            }
        }
        self.take(1);
        Ok(())
    }

    fn string(&mut self) -> Result<String, ReadError> {
        let line = self.line;
        self.take(1);
        let mut text = String::new();
        loop {
            text += self.take_until(|letter| matches!(letter, '"' | '\\'));
            if let Some(units) = self.unicode_escapes() {
                text += &String::from_utf16_lossy(&units);
                continue;
            }
            let mut letters = self.rest.chars();
            match (letters.next(), letters.next()) {
                (Some('"'), _) => break,
                (_, None) => return Err(ReadError::at(line, "`\"` is never closed")),
                (_, Some(letter)) => {
                    self.take(1 + letter.len_utf8());
                    text.push(match letter {
                        'n' => '\n',
                        't' => '\t',
                        'r' => '\r',
                        'b' => '\u{8}',
                        'f' => '\u{C}',
                        other => other,
                    });
                }
            }
        }
        self.take(1);
        Ok(text)
    }

    /// Reads a run of `\uXXXX`, since one character may take two.
    fn unicode_escapes(&mut self) -> Option<Vec<u16>> {
        let units = std::iter::from_fn(|| {
            let unit = u16::from_str_radix(self.rest.strip_prefix("\\u")?.get(..4)?, 16).ok()?;
            self.take(6);
            Some(unit)
        });
        Some(units.collect::<Vec<_>>()).filter(|units| !units.is_empty())
    }

    fn word(&mut self) -> Value {
        let start = self.rest;
        // A character such as `\]` is part of its word.
        if let Some(letter) = start
            .strip_prefix('\\')
            .and_then(|rest| rest.chars().next())
        {
            self.take(1 + letter.len_utf8());
        }
        self.take_until(ends_word);
        let word = &start[..start.len() - self.rest.len()];
        match word.strip_prefix(':') {
            Some(name) => Value::Keyword(name.into()),
            None if word.eq_ignore_ascii_case("nil") => Value::Nil,
            None => (word.parse()).map_or_else(|_| Value::number(word), Value::Bool),
        }
    }
}

fn is_blank(letter: char) -> bool {
    letter == ',' || is_padding(letter)
}

fn ends_word(letter: char) -> bool {
    is_blank(letter) || matches!(letter, '[' | ']' | '(' | ')' | '{' | '}' | '"' | ';')
}

/// The one form that is all of `text`.
pub(super) fn parse(text: &str) -> Option<Value> {
    let mut reader = Reader::new(text, 1);
    let value = reader.value(0).ok()?;
    reader.rest.trim().is_empty().then_some(value)
}
