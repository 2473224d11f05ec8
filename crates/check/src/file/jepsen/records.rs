//! Events as maps in EDN or JSON: in a vector or list, or one after another.

use super::edn::Reader;
use super::event::{self, Event, Function, Type};
use super::json;
use super::value::Value;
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
            json::object(reader)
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
