//! The start or the end of a call, whatever the shape of the file.

use super::value::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Invoke,
    /// The call took effect.
    Ok,
    /// It had no effect.
    Fail,
    /// It may take effect at any later time, or never.
    Info,
}

impl Type {
    pub(super) fn of(value: &Value) -> Result<Self, String> {
        let types = [
            ("invoke", Self::Invoke),
            ("ok", Self::Ok),
            ("fail", Self::Fail),
            ("info", Self::Info),
        ];
        choose(value, &types).ok_or_else(|| value.is_not("`:invoke`, `:ok`, `:fail` or `:info`"))
    }
}

/// Jepsen's `:f`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    Read,
    Write,
    Cas,
    Get,
    Put,
    Append,
}

impl Function {
    const NAMES: [(&str, Self); 6] = [
        ("read", Self::Read),
        ("write", Self::Write),
        ("cas", Self::Cas),
        ("get", Self::Get),
        ("put", Self::Put),
        ("append", Self::Append),
    ];

    pub(super) fn of(value: &Value) -> Result<Self, String> {
        choose(value, &Self::NAMES)
            .ok_or_else(|| value.is_not("`:read`, `:write`, `:cas`, `:get`, `:put` or `:append`"))
    }

    pub(super) fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    pub(super) fn is_on_strings(self) -> bool {
        matches!(self, Self::Get | Self::Put | Self::Append)
    }

    pub(super) fn is_read(self) -> bool {
        matches!(self, Self::Read | Self::Get)
    }
}

fn choose<T: Copy>(value: &Value, choices: &[(&str, T)]) -> Option<T> {
    let name = value.name()?;
    let choice = choices.iter().find(|it| it.0.eq_ignore_ascii_case(name));
    choice.map(|it| it.1)
}

pub(super) struct Event {
    pub(super) line: u64,
    pub(super) process: usize,
    pub(super) kind: Type,
    pub(super) function: Function,
    pub(super) key: Option<Value>,
    pub(super) value: Option<Value>,
}

/// The number of a client, or `None` for the nemesis, which injects faults and makes no calls.
pub(super) fn process(value: &Value) -> Result<Option<usize>, String> {
    let number = match (value, value.name()) {
        (_, Some(name)) if name.to_ascii_lowercase().starts_with("nemesis") => return Ok(None),
        (&Value::Integer(number), _) => number.try_into().ok(),
        (_, name) => name.and_then(|name| name.parse().ok()),
    };
    (number.map(Some)).ok_or_else(|| value.is_not("a process number or `:nemesis`"))
}
