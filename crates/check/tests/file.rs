//! Reading history files.
#![cfg(not(loom))]

use cas_check::{Budget, Verdict, file};

const VIOLIN: &str = "\
# @object atomic-queue
[1] call add(a)
[1] return
[2] call remove()
[2] return empty
";

const JEPSEN: &str = "\
INFO  jepsen.util - 0\t:invoke\t:cas\t[nil 1]
INFO  jepsen.util - 0\t:ok\t:cas\t[nil 1]
INFO  jepsen.util - 1\t:invoke\t:read\tnil
INFO  jepsen.util - 1\t:ok\t:read\tnil
";

fn verdict(bytes: impl AsRef<[u8]>) -> Verdict {
    file::parse(bytes.as_ref())
        .unwrap()
        .check(Budget::default())
        .0
}

/// Jepsen lines, from events parted by commas.
fn jepsen(events: &str) -> String {
    events
        .split(", ")
        .map(|event| format!("INFO jepsen.util - {event}\n"))
        .collect()
}

#[test]
fn how_a_file_was_saved_changes_nothing() {
    let fixed = [
        VIOLIN.replace("return empty", "return a"),
        JEPSEN.replace(":ok\t:read\tnil", ":ok\t:read\t1"),
    ];
    for (text, expected) in [
        (VIOLIN, Verdict::NotLinearizable),
        (JEPSEN, Verdict::NotLinearizable),
        (&fixed[0], Verdict::Linearizable),
        (&fixed[1], Verdict::Linearizable),
    ] {
        let forms = [
            text.to_owned(),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace('\n', " \n\n \t"),
            text.replace(' ', " \t "),
            text.trim_end().to_owned(),
            text.to_uppercase(),
            text.lines()
                .map(|line| format!("\x1b[1;32m{line}\x1b[0m\n"))
                .collect(),
            format!("\u{FEFF}{text}"),
            format!("\n# é\n{text}"),
        ];
        for form in forms {
            assert_eq!(verdict(&form), expected, "{form:?}");
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(
                    verdict(form.encode_utf16().flat_map(unit).collect::<Vec<_>>()),
                    expected,
                    "UTF-16 {form:?}"
                );
            }
        }
        assert_eq!(
            verdict([b"# caf\xE9\n", text.as_bytes()].concat()),
            expected
        );
    }
}

#[test]
fn values_are_compared_as_written() {
    for (added, removed) in [("a", "A"), ("7", "07")] {
        let text = VIOLIN
            .replace("(a)", &format!("({added})"))
            .replace("empty", removed);
        assert_eq!(verdict(text), Verdict::NotLinearizable);
    }
}

#[test]
fn a_call_with_no_return_may_have_taken_effect() {
    assert_eq!(
        verdict(VIOLIN.replace("[2] call", "[3] call pop\n[2] call")),
        Verdict::Linearizable
    );
    assert_eq!(
        verdict(format!("{VIOLIN}[3] call pop")),
        Verdict::NotLinearizable
    );
}

#[test]
fn jepsen_failures_and_time_outs() {
    let read = "1 :invoke :read nil, 1 :ok :read";
    for (events, expected) in [
        (
            format!("0 :invoke :write 1, 0 :info :write :timed-out, {read} nil, {read} 1"),
            Verdict::Linearizable,
        ),
        (
            format!("0 :invoke :write 1, 0 :fail :write 1, {read} 1"),
            Verdict::NotLinearizable,
        ),
        (
            "0 :invoke :cas [nil 1], 0 :fail :cas [nil 1]".into(),
            Verdict::Linearizable,
        ),
        (
            "0 :invoke :cas [nil 1], 0 :fail :cas :timed-out".into(),
            Verdict::Linearizable,
        ),
        (
            ":nemesis :info :start nil, 0 :invoke :read nil, 0 :fail :read :timed-out".into(),
            Verdict::Linearizable,
        ),
    ] {
        assert_eq!(verdict(jepsen(&events)), expected, "{events}");
    }
}

#[test]
fn a_malformed_line_gets_its_number_and_cause() {
    let violin = |lines: &str| format!("# @object atomic-stack\r\n\r\n{lines}");
    for (text, line, cause) in [
        (violin("call pop"), 3, "expected `[N] call"),
        (violin("[x] call pop"), 3, "a number in the brackets"),
        (violin("[1] calls pop"), 3, "`call` or `return`"),
        (violin("[1] call peek"), 3, "found `peek`"),
        (violin("[1] call push(1"), 3, "expected `)`"),
        (violin("[1] call push"), 3, "one word"),
        (violin("[1] call push(a b)"), 3, "one word"),
        (violin("[1] call push(Empty)"), 3, "cannot be a value"),
        (violin("[1] call pop(1)"), 3, "takes no value"),
        (violin("[1] return"), 3, "no call to return from"),
        (
            violin("[1] call pop\n[1] call pop"),
            4,
            "its call on line 3",
        ),
        (violin("[1] call pop\n[1] return"), 4, "a value or `empty`"),
        (
            violin("[1] call push(1)\n[1] return 1"),
            4,
            "returns no value",
        ),
        (violin("# @object atomic-queue"), 3, "another object"),
        ("# @object atomic-set".into(), 1, "found `atomic-set`"),
        ("\n[1] call pop".into(), 2, "no line says `# @object"),
        ("# cas-check history, format 2".into(), 1, "format `2`"),
        (jepsen("x :invoke :read nil"), 1, "a process number"),
        (jepsen("0 :begin :read nil"), 1, "found `:begin`"),
        (jepsen("0 :invoke :swap 1"), 1, "found `:swap`"),
        (
            jepsen("0 :invoke :write 99999999999999999999"),
            1,
            "64-bit integer",
        ),
        (jepsen("0 :invoke :cas 1"), 1, "`[OLD NEW]`"),
        (jepsen("0 :ok :read 1"), 1, "no call to end"),
        (
            jepsen("0 :invoke :read nil, 0 :invoke :read nil"),
            2,
            "its call on line 1",
        ),
        (
            jepsen("0 :invoke :write 1, 0 :ok :write 2"),
            2,
            "does not match `:write 1`",
        ),
        (
            jepsen("0 :invoke :write 1, 0 :info :read :timed-out"),
            2,
            "does not match",
        ),
        (
            format!("# cas-check history, format 1\n{JEPSEN}oops"),
            6,
            "expected `INFO jepsen.util -`",
        ),
    ] {
        let error = file::parse(text.as_bytes()).unwrap_err();
        assert_eq!(error.line(), Some(line), "{error}");
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn what_is_no_history_is_refused() {
    for (bytes, cause) in [
        (&b""[..], "holds no history"),
        (b"# only a comment\n", "holds no history"),
        (b"\0\0\0\0", "zero byte"),
        (b"#\n#\0", "line 2: "),
        (b"\xFF\xFE#", "cut short"),
        (
            b"# @object atomic-queue\n[1] call add(\xE9)",
            "line 2: not valid UTF-8",
        ),
    ] {
        let error = file::parse(bytes).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn no_damage_to_a_file_causes_a_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut read = 0;
    for text in [VIOLIN, JEPSEN].repeat(5_000) {
        let mut bytes = text.as_bytes().to_vec();
        let (at, from) = (rng.usize(..bytes.len()), rng.usize(..bytes.len()));
        match rng.u8(..3) {
            0 => bytes[at] = rng.u8(..),
            1 => bytes[at] = bytes[from],
            _ => bytes.truncate(at),
        }
        if let Ok(history) = file::parse(&bytes) {
            assert_ne!(history.check(Budget::default()).0, Verdict::Undecided);
            read += 1;
        }
    }
    assert!(read > 100);
}
