//! The REPL with its input from a pipe or a file.
//!
//! Whatever has arrived is cut into steps together, just as a file is. A program that waits for an
//! answer before it writes more gets one as soon as the input pauses. The next line may still
//! continue the last item, so that is read again with it, and a pause changes no meaning.

use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::input::complete_prefix;
use super::shell::Shell;
use crate::session::{Kind, files};
use crate::syntax::{Diagnostic, Source, Span, decode};

const NAME: &str = "<stdin>";
const PAUSE: Duration = Duration::from_millis(50);
/// A `refute` has no end of its own, and its verdict cannot be unprinted. So the last one waits
/// this long for more of its statement, unless an empty line follows it.
const LONG_PAUSE: Duration = Duration::from_secs(1);
/// Input that never pauses is taken in portions of this size.
const PORTION: usize = 4 << 20;

pub fn run(shell: &mut Shell) {
    if let Err(error) = feed(shell) {
        shell.refuse(&error.into());
    }
    shell.end_input();
}

fn feed(shell: &mut Shell) -> Result<(), Diagnostic> {
    let unreadable = |error: io::Error| files::failure("read", NAME.as_ref(), &error);
    let chunks = read_in_background().map_err(unreadable)?;
    // Bytes of an unfinished line, and the lines that later ones may continue.
    let (mut bytes, mut held) = (Vec::new(), String::new());
    let (mut lines_done, mut total) = (0, 0);
    let (mut at_end, mut is_waiting) = (false, false);
    while !at_end && !shell.has_quit() {
        let start = bytes.len();
        let mut next = match is_waiting {
            true => chunks.recv_timeout(LONG_PAUSE),
            false => chunks.recv().map_err(|_| RecvTimeoutError::Disconnected),
        };
        let has_waited = std::mem::take(&mut is_waiting) && next.is_err();
        while let Ok(chunk) = next {
            bytes.extend(chunk.map_err(unreadable)?);
            next = match bytes.len() - start < PORTION {
                true => chunks.recv_timeout(PAUSE),
                false => Err(RecvTimeoutError::Timeout),
            };
        }
        at_end = matches!(next, Err(RecvTimeoutError::Disconnected));
        total += bytes.len() - start;
        if total as u64 > files::MAX_BYTES {
            return Err(files::too_large(NAME));
        }
        // UTF-16 cannot be cut at a line feed's byte, and is never typed: it is read to its end.
        let whole_lines = match bytes.iter().rposition(|byte| *byte == b'\n') {
            _ if at_end => bytes.len(),
            Some(last) if !bytes.contains(&0) => last + 1,
            _ if has_waited => 0,
            _ => continue,
        };
        held += &decode(bytes.drain(..whole_lines).as_slice());

        // Empty lines in front give errors their line in the whole input.
        let source = Source::new(NAME, "\n".repeat(lines_done) + &held);
        let text = Span { range: lines_done..source.text.len(), source };
        let (ready, last) = if at_end { (text, None) } else { complete_prefix(&text) };
        let last = last.filter(|it| matches!(it.kind, Kind::Refute(_)) && !held.ends_with("\n\n"));
        let ready = match last.and_then(|refute| refute.line_start()) {
            Some(start) if !has_waited => {
                is_waiting = true;
                Span { range: ready.range.start..start.max(ready.range.start), ..ready }
            }
            _ => ready,
        };
        let done = shell.enter_more(&ready);
        lines_done += held.drain(..done).filter(|c| *c == '\n').count();
    }
    Ok(())
}

fn read_in_background() -> io::Result<Receiver<io::Result<Vec<u8>>>> {
    let (sender, receiver) = mpsc::sync_channel(16);
    thread::Builder::new().spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        loop {
            let chunk = match io::stdin().read(&mut buffer) {
                Ok(0) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                read => read.map(|length| buffer[..length].to_vec()),
            };
            if sender.send(chunk).is_err() {
                break;
            }
        }
    })?;
    Ok(receiver)
}
