//! Child processes with deadlines, for code that may crash or never end.

use std::io::{self, BufRead, BufReader, Read};
use std::process::{Command, ExitStatus};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use wait_timeout::ChildExt;

/// Output beyond this many bytes is discarded.
const MOST_OUTPUT: u64 = 16 << 20;

/// How a child ended.
#[derive(Debug, Default)]
pub struct Ended {
    /// Whether it exited with code 0.
    pub passed: bool,
    /// Both of its streams, and then the cause if it ended abnormally.
    pub output: String,
    /// How long it ran.
    pub time: Duration,
}

/// Runs `command`, and kills it after `limit`. A piped standard input stays open until then.
#[must_use]
pub fn run(command: Command, limit: Duration) -> Ended {
    let (start, mut output) = (Instant::now(), String::new());
    let status = wait(command, limit, &mut output);
    output += &match &status {
        Ok(Some(status)) if status.code().is_some() => String::new(),
        Ok(Some(status)) => format!("ended by {status}\n"),
        Ok(None) => format!("still running after {limit:.0?}, and killed\n"),
        Err(error) => format!("cannot run the program: {error}\n"),
    };
    Ended {
        passed: matches!(status, Ok(Some(status)) if status.success()),
        output,
        time: start.elapsed(),
    }
}

fn wait(
    mut command: Command,
    limit: Duration,
    output: &mut String,
) -> io::Result<Option<ExitStatus>> {
    let (mut reader, writer) = io::pipe()?;
    let mut child = command.stdout(writer.try_clone()?).stderr(writer).spawn()?;
    // The command holds the pipe open.
    drop(command);
    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        let kept = BufReader::new(reader.by_ref().take(MOST_OUTPUT)).split(b'\n');
        kept.map_while(Result::ok)
            .for_each(|it| _ = sender.send(it));
        io::copy(&mut reader, &mut io::sink())
    });
    let _stdin = child.stdin.take();
    let status = child.wait_timeout(limit)?;
    if status.is_none() {
        child.kill()?;
        child.wait()?;
    }
    // A child of the child may keep the pipe open for ever.
    while let Ok(line) = lines.recv_timeout(Duration::from_secs(5)) {
        output.extend([String::from_utf8_lossy(&line).trim_end_matches('\r'), "\n"]);
    }
    Ok(status)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn shell(script: &str, limit: Duration) -> Ended {
        let mut command = Command::new("sh");
        command.args(["-c", script]);
        run(command, limit)
    }

    #[test]
    fn only_a_clean_exit_passes() {
        let minute = Duration::from_secs(60);
        let clean = shell("echo out; echo err >&2", minute);
        assert!(clean.passed && clean.output == "out\nerr\n");
        assert!(!shell("exit 3", minute).passed);
        assert!(shell("kill -9 $$", minute).output.contains("ended by"));
        let hung = shell("exec sleep 60", Duration::from_millis(50));
        assert!(!hung.passed && hung.output.contains("killed"));
        assert!(!run(Command::new("/no/such/program"), minute).passed);
    }
}
