//! Reading the files that Jepsen writes.
#![cfg(not(loom))]

use std::time::Duration;

use cas_check::Verdict::{self, Linearizable, NotLinearizable, Undecided};
use cas_check::file::{self, NESTING_LIMIT, Outcome};
use cas_check::models::{Register, RegisterCall, RegisterReply};
use cas_check::{Budget, Failure, History, Model};

fn examine(text: &str) -> Outcome {
    let history = file::parse(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"));
    history.examine(Budget::default())
}

/// `events`, parted by commas, in each shape of file.
fn shapes(events: &str) -> Vec<String> {
    let each = |write: &dyn Fn([&str; 4]) -> String| {
        let fields = events
            .split(", ")
            .map(|event| event.splitn(4, ' ').collect::<Vec<_>>());
        fields
            .map(|it| write(it.try_into().unwrap()))
            .collect::<Vec<_>>()
    };
    let edn = each(&|[p, t, f, v]| format!("{{:process {p}, :type {t}, :f {f}, :value {v}}}"));
    let json = each(&|[p, t, f, v]| {
        let (p, v) = (
            p.replace(":nemesis", "\"nemesis\""),
            v.replace("nil", "null").replace(' ', ","),
        );
        let (t, f) = (&t[1..], &f[1..]);
        format!(r#"{{"type":"{t}","f":"{f}","value":{v},"process":{p},"time":1.5e3}}"#)
    });
    let lines = |prefix: &str| each(&|fields| format!("{prefix}{}\n", fields.join("\t"))).concat();
    let noise = "[main] WARN jepsen.util: 3 nodes are slow\n\tat jepsen.util$retry.invoke(util.clj:1)\n\
                 {:valid? false, :op {:process 0, :type :ok, :f :read, :value 3}}\n";
    let log = |prefix| format!("{noise}{}{noise}", lines(prefix));
    vec![
        edn.join("\n"),
        format!("; a comment with a ]\n[{}]", edn.join("\n ")),
        format!("({})", edn.join(" #_ {:discarded 1} ")),
        edn.iter()
            .map(|map| format!("#jepsen.history.Op{}\n", map.replace(", ", " ; }\n")))
            .collect(),
        json.join("\n"),
        format!("// a comment\n[{}]", json.join(",")),
        format!(
            "[\n  {}\n]",
            json.join(",\n")
                .replace(",\"", ",\n    \"")
                .replace('{', "{\n")
        ),
        lines(""),
        lines("").replace('\t', "   "),
        lines("INFO  jepsen.util - "),
        log("2026-01-05 09:00:01,100{GMT}\tINFO\t[jepsen worker 0] jepsen.util: "),
        log("control | INFO [2026-01-05 09:00:01,100] jepsen worker 0 - jepsen.print "),
    ]
}

#[track_caller]
fn assert_verdict(events: &str, expected: Verdict) {
    for text in shapes(events) {
        assert_eq!(examine(&text).verdict, expected, "{text}");
    }
}

/// A call by process 0 that nothing overlaps.
fn ok(function: &str, value: &str) -> String {
    format!("0 :invoke {function} {value}, 0 :ok {function} {value}")
}

fn read(value: &str) -> String {
    format!("0 :invoke :read nil, 0 :ok :read {value}")
}

#[test]
fn ok_took_effect_fail_did_not_and_info_may_have() {
    for (end, reads, expected) in [
        (":ok", ["9", "9"], Linearizable),
        (":ok", ["8", "9"], NotLinearizable),
        (":fail", ["8", "8"], Linearizable),
        (":fail", ["8", "9"], NotLinearizable),
        (":info", ["8", "8"], Linearizable),
        (":info", ["8", "9"], Linearizable),
        (":info", ["9", "8"], NotLinearizable),
    ] {
        for call in [":write 9", ":cas [8 9]"] {
            let (write, reads) = (ok(":write", "8"), reads.map(read).join(", "));
            let nemesis = ":nemesis :info :start [1 2 3]";
            assert_verdict(
                &format!("{write}, 1 :invoke {call}, {nemesis}, 1 {end} {call}, {reads}"),
                expected,
            );
        }
    }
}

#[test]
fn a_file_of_failed_calls_or_of_faults_is_linearizable() {
    assert_verdict("0 :invoke :read nil, 0 :fail :read 5", Linearizable);
    assert_verdict(":nemesis :info :kill nil", Linearizable);
}

#[test]
fn a_register_holds_strings_and_nil_too() {
    let write = ok(":write", "\"8\"");
    assert_verdict(&format!("{write}, {}", read("\"\\u0038\"")), Linearizable);
    assert_verdict(&format!("{write}, {}", read("8")), NotLinearizable);
    assert_verdict(
        &format!("{write}, {}, {}", ok(":write", "nil"), read("nil")),
        Linearizable,
    );
    assert_verdict(
        &format!("{}, {}", ok(":write", "8.0"), read("8")),
        Linearizable,
    );
}

#[test]
fn every_register_starts_as_the_initial_value() {
    for text in shapes(&format!("{}, {}", read("[1 0]"), ok(":cas", "[2 [0 1]]"))) {
        for (initial, expected) in [
            ("0", Linearizable),
            ("nil", NotLinearizable),
            (":a", NotLinearizable),
        ] {
            let history = file::parse(text.as_bytes())
                .unwrap()
                .with_initial(&initial.parse().unwrap());
            assert_eq!(history.check(Budget::default()).0, expected);
        }
    }
    for bad in ["", "1 2", "[1]", "zero", "1.5"] {
        assert!(bad.parse::<file::Initial>().is_err(), "{bad}");
    }
}

#[test]
fn a_saved_failure_keeps_its_failed_comparison_and_its_first_state() {
    let (model, mut history) = (Register::default(), History::new());
    history.push(
        0,
        RegisterCall::CompareAndSet(None, 1),
        RegisterReply::Bool(false),
        0,
        1,
    );
    let dir = tempfile::tempdir().unwrap();
    let failure = Failure::shrink(&model, &history, Budget::default()).unwrap();
    let saved = std::fs::read_to_string(failure.save(&dir, "cas").unwrap().history).unwrap();
    let released = "# cas-check history, format 1\n# no order explains these calls (1 of 1)\n\
        INFO  jepsen.util - 1\t:invoke\t:cas\t[nil 1]\nINFO  jepsen.util - 1\t:fail\t:cas\t[nil 1]\n";
    assert_eq!(saved, released);
    for text in [saved, model.to_file(&history).unwrap()] {
        let history = file::parse(text.as_bytes())
            .unwrap()
            .with_initial(&"5".parse().unwrap());
        assert_eq!(history.check(Budget::default()).0, NotLinearizable);
    }
}

#[test]
fn keys_are_independent_and_the_message_names_the_one_at_fault() {
    let start = [
        ok(":write", "[1 8]"),
        ok(":read", "[2 nil]"),
        ok(":cas", "[1 [8 9]]"),
    ]
    .join(", ");
    assert_verdict(&format!("{start}, {}", read("[1 9]")), Linearizable);
    for text in shapes(&format!("{start}, {}", read("[2 9]"))) {
        let explanation = examine(&text).explanation.unwrap();
        assert!(explanation.starts_with("key 2: no order"), "{explanation}");
    }
}

#[test]
fn a_hard_key_hides_no_violation_in_another() {
    // Refuting the read takes every subset of the pending writes.
    let writes = (1..40).map(|it| format!("{it} :invoke :write [:hard {it}]\n"));
    let hard = writes.collect::<String>() + "0 :invoke :read nil\n0 :ok :read [:hard 99]\n";
    let with = |value| format!("{hard}0 :invoke :read nil\n0 :ok :read [:easy {value}]");
    assert!(
        examine(&with("1"))
            .explanation
            .unwrap()
            .starts_with("key :easy: ")
    );
    let budget = Budget::new(Duration::from_secs(60), 1 << 20);
    let (verdict, explanation) = file::parse(with("nil").as_bytes()).unwrap().check(budget);
    assert_eq!(verdict, Undecided);
    assert_eq!(explanation.unwrap(), "1 of 2 keys undecided: key :hard");
}

#[test]
fn the_explanation_counts_lines_unless_events_share_one() {
    let texts = shapes(&read("1"));
    let rows = |text| {
        examine(text)
            .explanation
            .unwrap()
            .lines()
            .skip(2)
            .collect::<Vec<_>>()
            .join("|")
    };
    assert_eq!(rows(&texts[1]), "line  thread 0|   2  :read|   3  -> 1");
    assert_eq!(rows(&texts[5]), "event  thread 0|    1  :read|    2  -> 1");
}

#[test]
fn whatever_clojure_prints_may_stand_in_an_extra_key() {
    let extra = r##":exception {:via [{:type java.io.IOException, :at [a.b$c_BANG_ <init> "a.clj" 1]}]}
        :data (#object[java.lang.Object 0x1f "x"] #inst "2026-01-05" #{1/2 1.5M 99999999999999999999N}
        ##NaN ##-Inf #"\d\"" #'a/b #:a{:b \]} \newline \" "é\ud83d\\ } ;" {:process 7, :value 7})"##;
    let text = shapes(&read("1"))[0].replace('}', &format!(" {extra}}}"));
    assert!(examine(&text).explanation.unwrap().ends_with("4  -> 1"));
}

#[test]
fn an_error_in_history_txt_may_take_several_lines() {
    let text = "0\t:invoke\t:write\t1\n0\t:info\t:write\t1\tindeterminate: ERROR: [no\n  Detail: 3 nodes\n\
                1\t:invoke\t:read\tnil\n1\t:ok\t:read\t1\n";
    assert_eq!(examine(text).verdict, Linearizable);
    assert_eq!(
        file::parse(format!("{text}stray").as_bytes())
            .unwrap_err()
            .line(),
        Some(6)
    );
}

/// Fifty clients' calls on a store of strings. Values repeat, as they do in real runs.
fn string_store(keys: usize, is_stale: bool) -> String {
    let mut rng = fastrand::Rng::with_seed(7);
    let (mut strings, mut text) = (vec![String::new(); keys], String::new());
    let mut calls = vec![None; 50];
    for step in 0..12_000 {
        let process = rng.usize(..calls.len());
        let mut write = |kind, function, key, value: &str| {
            text += &format!(
                "{{:process {process} :type :{kind} :f :{function} :key \"{key}\" :value {value:?}}}\n"
            );
        };
        calls[process] = match calls[process].take() {
            None => {
                let function =
                    [["put"].as_slice(), &["get"; 9], &["append"; 10]].concat()[rng.usize(..20)];
                let (key, value) = (rng.usize(..keys), format!("x {process} {} y", rng.u8(..30)));
                write("invoke", function, key, &value);
                Some((function, key, value, false))
            }
            Some((function, key, mut value, false)) => {
                match function {
                    "put" => strings[key].clone_from(&value),
                    "append" => strings[key] += &value,
                    _ if is_stale && step > 11_000 => value = strings[key].replacen('y', "", 1),
                    _ => value.clone_from(&strings[key]),
                }
                Some((function, key, value, true))
            }
            Some((function, key, value, true)) => {
                write("ok", function, key, &value);
                None
            }
        };
    }
    text
}

#[test]
fn a_store_of_strings_with_fifty_clients_is_decided() {
    for keys in [1, 10] {
        assert_eq!(examine(&string_store(keys, false)).verdict, Linearizable);
        let explanation = examine(&string_store(keys, true)).explanation.unwrap();
        assert!(explanation.starts_with("key \"") && explanation.contains("no order explains"));
    }
}

#[test]
fn a_string_starts_empty_and_appends_keep_their_order() {
    let start = [
        ok(":get", "[1 nil]"),
        ok(":append", "[1 \"a\"]"),
        ok(":append", "[1 \"b\"]"),
    ]
    .join(", ");
    assert_verdict(
        &format!("{start}, {}", ok(":get", "[1 \"ab\"]")),
        Linearizable,
    );
    assert_verdict(
        &format!("{start}, {}", ok(":get", "[1 \"ba\"]")),
        NotLinearizable,
    );
}

#[test]
fn a_long_string_is_abridged_in_the_explanation() {
    let text = &shapes(&ok(":get", &format!("\"a{}\"", "é".repeat(5_000))))[0];
    let explanation = examine(text).explanation.unwrap();
    assert!(explanation.len() < 500 && explanation.contains("(9802 more bytes)"));
}

#[test]
fn a_broken_record_gets_its_line_and_cause() {
    let edn = "{:process 0, :type :invoke, :f :write, :value 1}";
    let json = r#"{"process": 0, "type": "invoke", "f": "write", "value": 1}"#;
    let table = "0 :invoke :write 1";
    let log = "x jepsen.util: 0 :invoke :write 1";
    for (first, second, cause) in [
        (
            edn,
            "{:process 1 :type :invoke :f :txn :value []}",
            "found `:txn`",
        ),
        (edn, "{:process 1 :type :invoke :f :write}", "no `:value`"),
        (edn, "{:process 1 :f :read}", "no `:type`"),
        (edn, "{:type :ok :f :read}", "no `:process`"),
        (edn, "{:process -1 :type :ok :f :read}", "a process number"),
        (edn, "{:process 1 :process 2}", "`:process` twice"),
        (edn, "{:process 1 :type}", "has no value"),
        (edn, "{:process 1\n{:process 2}", "`{` is never closed"),
        (edn, "{:process [1}", "`[` is closed by `}`"),
        (edn, "{:error \"oops}", "`\"` is never closed"),
        (edn, "7", "expected a map"),
        (edn, "]", "found `]`"),
        (json, "{\"process\": 1,\n{\"process\": 2}", "not valid JSON"),
        (json, "{\"process\" 1}", "not valid JSON"),
        (
            json,
            r#"{"process": 0, "type": "ok", "f": "read"}"#,
            "does not match `:write 1`",
        ),
        (
            table,
            "1 :invoke :write [1 2]",
            "has a key, and the call on line 1 has none",
        ),
        (
            table,
            "1 :invoke :append \"a\"",
            "does not go with the call on line 1",
        ),
        (table, "1 :invoke :write 1,000", "expected one value"),
        (table, "1 :invoke :write 1.5", "found `1.5`"),
        (table, "1 :invoke :write \"\u{FFFD}\"", "not valid UTF-8"),
        (table, "0 :ok :write", "found nothing"),
        (table, "garbage", "a process number"),
        (
            "0 :invoke :read [1 nil]",
            "0 :ok :read [2 nil]",
            "does not match",
        ),
        (
            "0 :invoke :put \"a\"",
            "1 :invoke :put 1",
            "expected a string",
        ),
        (log, "x jepsen.util: 0 :o", "found `:o`"),
        (log, "x jepsen.util: 0", "found nothing"),
        (log, "x jepsen.util: 0 done :write 1", "found `done`"),
        (
            log,
            "x jepsen.core: Relative time begins now",
            "a second run",
        ),
    ] {
        let error = file::parse(format!("{first}\n{second}\n").as_bytes()).unwrap_err();
        assert!(
            error.line() == Some(2) && error.to_string().contains(cause),
            "{second}: {error}"
        );
    }
}

#[test]
fn a_file_without_events_is_no_history() {
    for text in [
        "[]",
        "; empty\n()",
        "INFO jepsen.core - Run complete",
        "INFO jepsen.util - Waiting",
        "a,b\n1,2",
    ] {
        let error = file::parse(text.as_bytes()).unwrap_err();
        assert!(error.to_string().contains("holds no history"), "{error}");
    }
}

#[test]
fn nesting_is_limited() {
    let nested = |depth| format!("{}1{}", "[".repeat(depth), "]".repeat(depth));
    let edn = |depth| format!("{{:process :nemesis, :value {}}}", nested(depth));
    let json = |depth| format!("{{\"process\": \"nemesis\", \"value\": {}}}", nested(depth));
    for text in [edn(NESTING_LIMIT - 1), json(NESTING_LIMIT - 1)] {
        assert_eq!(examine(&text).verdict, Linearizable);
    }
    let deep = 1_000_000;
    for text in [
        edn(NESTING_LIMIT),
        json(NESTING_LIMIT),
        edn(deep),
        json(deep),
        nested(deep),
        "#_".repeat(deep),
        "{".repeat(deep),
        format!("0 :invoke :write {}", "#{".repeat(deep)),
    ] {
        let error = file::parse(text.as_bytes()).unwrap_err();
        assert_eq!(
            error.to_string(),
            "line 1: nested deeper than the limit of 100"
        );
    }
}

#[test]
fn no_damage_to_a_file_causes_a_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    let events = [
        ok(":write", "[1 \"é\\u00e9\"]"),
        ok(":cas", "[1 [8 9]]"),
        read("[1 9]"),
    ];
    let mut readable = 0;
    for text in shapes(&events.join(", ")).iter().cycle().take(30_000) {
        let mut bytes = text.clone().into_bytes();
        for _ in 0..rng.u8(1..4) {
            let at = rng.usize(..bytes.len());
            bytes[at] = *rng.choice(b"[](){}\"\\#_;:, \n\xC3u1").unwrap();
        }
        bytes.truncate(rng.usize(..3 * bytes.len()));
        if let Ok(history) = file::parse(&bytes) {
            assert_ne!(history.check(Budget::default()).0, Undecided);
            readable += 1;
        }
    }
    assert!(readable > 100);
}
