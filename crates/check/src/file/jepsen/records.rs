//! Events as maps in EDN or JSON: in a vector or list, or one after another.

use super::edn::Reader;
use super::event::{self, Event, Function, Type};
use super::value::{NESTING_LIMIT, Value, too_deep};
use crate::file::error::ReadError;

/// Whether the text starts with a map, or with brackets around a map or around nothing.
pub(super) fn recognises(text: &str) -> bool {
    let mut reader = Reader::new(text, 1);
    for brackets in 0..2 {
        match reader.peek(0) {
            Ok(Some('[' | '(')) => _ = reader.take(1),
            Ok(Some('{')) | Err(_) => return true,
            Ok(Some(']' | ')')) => return brackets > 0,
            _ => return false,
        }
    }
    true
}

pub(super) fn read(
    text: &str,
    mut add: impl FnMut(Event) -> Result<(), ReadError>,
) -> Result<(), ReadError> {
    let mut is_empty = true;
    let mut record = |reader: &mut Reader<'_>| {
        is_empty = false;
        let line = reader.line();
        let keys = reader.rest().strip_prefix('{');
        let is_json = keys.is_some_and(|keys| keys.trim_start().starts_with('"'));
        let value = if is_json {
            json(reader)
        } else {
            reader.value(0)
        }?;
        let event = to_event(line, value).map_err(|cause| ReadError::at(line, cause))?;
        event.map_or(Ok(()), &mut add)
    };
    let mut reader = Reader::new(text, 1);
    while let Some(first) = reader.peek(0)? {
        if matches!(first, '[' | '(') {
            reader.each_item(0, &mut record)?;
        } else {
            record(&mut reader)?;
        }
    }
    if is_empty {
        return Err(ReadError::new(
            "holds no history: its list of events is empty",
        ));
    }
    Ok(())
}

/// The event in a record, unless it is the nemesis's.
fn to_event(line: u64, record: Value) -> Result<Option<Event>, String> {
    const NAMES: [&str; 5] = ["process", "type", "f", "key", "value"];
    let Value::Map(entries) = record else {
        return Err(record.is_not("a map with `:process`, `:type` and `:f`"));
    };
    let mut fields = [const { None }; NAMES.len()];
    for (key, value) in entries {
        let name = key.name().unwrap_or_default();
        if let Some(index) = NAMES.iter().position(|it| it.eq_ignore_ascii_case(name))
            && fields[index].replace(value).is_some()
        {
            return Err(format!("this record has `:{}` twice", NAMES[index]));
        }
    }
    let [process, kind, function, key, value] = fields;
    let required =
        |field: Option<Value>, name| field.ok_or_else(|| format!("this record has no `:{name}`"));
    let Some(process) = event::process(&required(process, "process")?)? else {
        return Ok(None);
    };
    Ok(Some(Event {
        line,
        process,
        kind: Type::of(&required(kind, "type")?)?,
        function: Function::of(&required(function, "f")?)?,
        key: key.filter(|key| *key != Value::Nil),
        value,
    }))
}

/// Reads the JSON object that starts here.
fn json(reader: &mut Reader<'_>) -> Result<Value, ReadError> {
    let (text, line) = (reader.rest(), reader.line());
    let mut objects = serde_json::Deserializer::from_str(text).into_iter();
    match objects.next().expect("the text starts with a brace") {
        Ok(object) => {
            reader.take(objects.byte_offset());
            from_json(object, 0).ok_or_else(|| ReadError::at(line, too_deep()))
        }
        Err(error) => {
            let message = error.to_string();
            let cause = match message.rsplit_once(" at line ") {
                Some(("recursion limit exceeded", _)) => too_deep(),
                split => format!("not valid JSON: {}", split.map_or(&*message, |it| it.0)),
            };
            // A record that is cut short is noticed only where the next one starts, or at the end.
            let later = error.line().saturating_sub(1);
            let noticed = text.lines().nth(later).unwrap_or_default();
            let is_cut_short = error.is_eof() || noticed.trim_start().starts_with('{');
            Err(ReadError::at(
                if is_cut_short {
                    line
                } else {
                    line + later as u64
                },
                cause,
            ))
        }
    }
}

/// Gives `None` if `json` nests too deep.
fn from_json(json: serde_json::Value, depth: usize) -> Option<Value> {
    use serde_json::Value as Json;
    let inner = |json| from_json(json, depth + 1);
    Some(match json {
        _ if depth > NESTING_LIMIT => return None,
        Json::Null => Value::Nil,
        Json::Bool(value) => Value::Bool(value),
        Json::Number(number) => Value::number(&number.to_string()),
        Json::String(text) => Value::String(text),
        Json::Array(items) => Value::List(items.into_iter().map(inner).collect::<Option<_>>()?),
        Json::Object(entries) => {
            let entry = |(key, value)| Some((Value::String(key), inner(value)?));
            Value::Map(entries.into_iter().map(entry).collect::<Option<_>>()?)
        }
    })
}
