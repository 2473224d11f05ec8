//! `cargo xtask check`, run as a user runs it.
#![cfg(not(loom))]

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

const CALLS: &str =
    "[1] call push(a)\n[1] return\n[2] call push(b)\n[2] return\n[3] call pop\n[3] return b\n";

/// A folder with a file for each outcome.
fn files() -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    let write = |name: &str, text: String| fs::write(dir.path().join(name), text).unwrap();
    write("good", format!("# @object atomic-stack\n{CALLS}"));
    write("bad", format!("# @object atomic-queue\n{CALLS}"));
    write(
        "malformed",
        "# @object atomic-queue\n\n[1] call peek\n".into(),
    );
    // Refuting the read takes every subset of the pending writes.
    let writes: String = (1..40)
        .map(|n| format!("INFO jepsen.util - {n} :invoke :write {n}\n"))
        .collect();
    write(
        "hard",
        format!(
            "{writes}INFO jepsen.util - 0 :invoke :read nil\nINFO jepsen.util - 0 :ok :read 99\n"
        ),
    );
    dir
}

/// The exit code, standard output and standard error.
fn check(dir: impl AsRef<Path>, args: &[&str]) -> (i32, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_xtask"))
        .current_dir(&dir)
        .arg("check")
        .args(args)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

#[test]
fn prints_a_line_for_each_file_and_indents_the_explanation() {
    let expected = "\
good: linearizable
bad: not linearizable
    no order explains these calls (3 of 3)
    starting from []
    line  thread 1  thread 2  thread 3
       2  add(a)
       3  -> done
       4            add(b)
       5            -> done
       6                      remove
       7                      -> b
";
    assert_eq!(
        check(files(), &["good", "bad"]),
        (1, expected.into(), String::new())
    );
}

#[test]
fn a_violation_outranks_every_other_exit_code() {
    let dir = files();
    for (names, code) in [
        ("good good", 0),
        ("good bad", 1),
        ("missing hard bad malformed", 1),
        ("good hard", 2),
        ("malformed good", 2),
        ("missing", 2),
        (".", 2),
    ] {
        let args: Vec<&str> = names.split(' ').chain(["--memory", "1"]).collect();
        assert_eq!(check(&dir, &args).0, code, "{names}");
    }
}

#[test]
fn either_budget_leaves_a_hard_file_undecided() {
    for budget in [["--time", "0.05"], ["--memory", "1"]] {
        let (code, out, _) = check(files(), &["hard", budget[0], budget[1]]);
        assert_eq!(code, 2);
        assert!(
            out.starts_with("hard: undecided\n    the search ran out"),
            "{out}"
        );
    }
}

#[test]
fn an_unreadable_file_is_named_and_the_rest_are_checked() {
    let (_, out, err) = check(files(), &["malformed", "missing", "good"]);
    assert_eq!(out, "good: linearizable\n");
    assert!(err.starts_with("malformed:3: expected `add(V)`"), "{err}");
    assert!(err.contains("\nmissing: cannot read it"), "{err}");
}

#[test]
fn bad_arguments_are_refused() {
    for (args, cause) in [
        (&[][..], "<FILE>"),
        (&["good", "--time=-1"], "seconds"),
        (&["good", "--time=nan"], "seconds"),
    ] {
        let (code, out, err) = check(files(), args);
        assert!(code == 2 && out.is_empty() && err.contains(cause), "{err}");
    }
}

#[test]
fn a_file_past_the_limit_is_refused() {
    let dir = files();
    let huge = fs::File::create(dir.path().join("huge")).unwrap();
    huge.set_len(cas_check::file::SIZE_LIMIT + 1).unwrap();
    assert_eq!(
        check(dir, &["huge"]),
        (
            2,
            String::new(),
            "huge: larger than the limit of 128 MiB\n".into()
        )
    );
}

#[cfg(unix)]
#[test]
fn an_endless_device_is_refused() {
    let (code, _, err) = check(".", &["/dev/zero"]);
    assert_eq!(
        (code, err.as_str()),
        (2, "/dev/zero: larger than the limit of 128 MiB\n")
    );
}

#[test]
fn a_register_starts_as_initial_says() {
    let dir = files();
    fs::write(
        dir.path().join("read"),
        "0 :invoke :read nil\n0 :ok :read -1\n",
    )
    .unwrap();
    assert_eq!(check(&dir, &["read"]).0, 1);
    assert_eq!(check(&dir, &["--initial", "-1", "read", "good"]).0, 0);
    let (code, out, err) = check(&dir, &["--initial", "zero", "read"]);
    assert!(
        code == 2 && out.is_empty() && err.contains("found `zero`"),
        "{err}"
    );
}

#[test]
fn each_violation_gets_a_timeline_of_its_own() {
    let dir = files();
    let markup = CALLS
        .replace("(b)", "(<b>&)")
        .replace("return b", "return <b>&");
    fs::write(
        dir.path().join("bad.log"),
        format!("# @object atomic-queue\n{markup}"),
    )
    .unwrap();
    let (code, out, _) = check(&dir, &["--svg", "new/images", "good", "bad", "bad.log"]);
    assert!(code == 1 && out.ends_with("bad-2.svg\n"), "{out}");
    let images = dir.path().join("new/images");
    assert_eq!(images.read_dir().unwrap().count(), 2);
    let svg = fs::read_to_string(images.join("bad-2.svg")).unwrap();
    assert!(svg.contains("remove → &lt;b&gt;&amp; (no order explains") && !svg.contains("<b>"));

    let (code, out, err) = check(&dir, &["--svg", "good", "bad"]);
    assert!(code == 1 && out.starts_with("bad: not lin") && err.contains("cannot write good"));
}
