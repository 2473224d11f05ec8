//! Reads one record in JSON.

use json_event_parser::{JsonEvent, LowLevelJsonParser};

use super::edn::Reader;
use super::value::{NESTING_LIMIT, Value, too_deep};
use crate::file::error::ReadError;

/// Reads the JSON object that starts here.
pub(super) fn object(reader: &mut Reader<'_>) -> Result<Value, ReadError> {
    let mut parser = Parser {
        events: LowLevelJsonParser::new(),
        text: reader.rest(),
        line: reader.line(),
        read: 0,
    };
    let first = parser.next()?;
    let object = parser.value(first, 0)?;
    reader.take(parser.read);
    Ok(object)
}

struct Parser<'a> {
    events: LowLevelJsonParser,
    /// The rest of the file from the record's start, the line of that, and the bytes read since.
    text: &'a str,
    line: u64,
    read: usize,
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Result<JsonEvent<'a>, ReadError> {
        let error = loop {
            let step = (self.events).parse_next(&self.text.as_bytes()[self.read..], true);
            self.read += step.consumed_bytes;
            match step.event {
                Some(Ok(event)) => return Ok(event),
                Some(Err(error)) => break error,
                None => {}
            }
        };
        // A record that is cut short is noticed only where the next one starts, or at the end.
        let later = error.location().start.line;
        let noticed = self.text.lines().nth(later as usize).unwrap_or_default();
        let is_cut_short = self.read == self.text.len() || noticed.trim_start().starts_with('{');
        let line = self.line + if is_cut_short { 0 } else { later };
        Err(ReadError::at(
            line,
            format!("not valid JSON: {}", error.message()),
        ))
    }

    /// The value that starts with `first`, inside `depth` others.
    fn value(&mut self, first: JsonEvent<'_>, depth: usize) -> Result<Value, ReadError> {
        Ok(match first {
            _ if depth > NESTING_LIMIT => return Err(ReadError::at(self.line, too_deep())),
            JsonEvent::Null => Value::Nil,
            JsonEvent::Boolean(value) => Value::Bool(value),
            JsonEvent::Number(number) => Value::number(&number),
            JsonEvent::String(text) | JsonEvent::ObjectKey(text) => Value::String(text.into()),
            JsonEvent::StartArray => Value::List(self.items(depth + 1)?),
            JsonEvent::StartObject => {
                let mut items = self.items(depth + 1)?.into_iter();
                Value::Map(std::iter::from_fn(|| items.next().zip(items.next())).collect())
            }
            _ => {
                return Err(ReadError::at(
                    self.line,
                    "not valid JSON: a value is missing",
                ));
            }
        })
    }

    /// An array's values, or an object's keys and values in turn.
    fn items(&mut self, depth: usize) -> Result<Vec<Value>, ReadError> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                JsonEvent::EndArray | JsonEvent::EndObject => return Ok(items),
                first => items.push(self.value(first, depth)?),
            }
        }
    }
}
