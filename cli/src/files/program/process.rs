//! One running copy of a model's program, which is sent lines and answers with lines.
//!
//! Each pipe has a thread, so that a program which stops reading or writing cannot hold up the caller.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use super::group;

const MOST_LINE_BYTES: u64 = 16 << 20;
/// How much is kept of the end of standard error.
const STDERR_BYTES: usize = 4096;
/// How many answers may wait to be read.
const BACKLOG: usize = 64;
/// The time for a program's last words, once it has failed.
const GRACE: Duration = Duration::from_millis(500);

pub struct Process {
    child: Child,
    questions: Sender<String>,
    answers: Receiver<Vec<u8>>,
    /// It gets the end of standard error, once that is closed.
    stderr: Receiver<Vec<u8>>,
}

impl Process {
    /// `words` are the program and its arguments.
    pub fn start(words: &[String]) -> io::Result<Self> {
        let mut command = Command::new(&words[0]);
        command
            .args(&words[1..])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = group::spawn(&mut command)?;
        let pipes = child.stdin.take().zip(child.stdout.take()).zip(child.stderr.take());
        let ((mut input, output), errors) = pipes.expect("all three are piped");
        let (questions, to_write) = mpsc::channel::<String>();
        let (answered, answers) = mpsc::sync_channel(BACKLOG);
        let (closed, stderr) = mpsc::channel();
        let process = Self { child, questions, answers, stderr };
        thread::Builder::new()
            .spawn(move || to_write.iter().try_for_each(|it| input.write_all(it.as_bytes())))?;
        thread::Builder::new()
            .spawn(move || lines(output).try_for_each(|line| answered.send(line)))?;
        thread::Builder::new().spawn(move || closed.send(tail(errors)))?;
        Ok(process)
    }

    pub fn send(&self, lines: String) {
        // If the program has closed its input, the missing answer tells.
        let _ = self.questions.send(lines);
    }

    /// The next line, or what the program did in its place.
    pub fn receive(&mut self, patience: Duration) -> Result<Vec<u8>, String> {
        match self.answers.recv_timeout(patience) {
            Ok(line) if line.len() as u64 == MOST_LINE_BYTES => {
                Err("wrote a line of over 16 MiB".into())
            }
            Ok(line) => Ok(line),
            Err(RecvTimeoutError::Timeout) => Err(format!(
                "gave no answer in {}; it must end each with a newline, and flush",
                humantime::format_duration(patience)
            )),
            Err(RecvTimeoutError::Disconnected) => {
                for _ in 0..50 {
                    if let Ok(Some(status)) = self.child.try_wait() {
                        return Err(format!("ended without an answer ({status})"));
                    }
                    thread::sleep(GRACE / 50);
                }
                Err("closed its standard output".into())
            }
        }
    }

    /// Stops the program, and gives the end of its standard error.
    pub fn last_words(mut self) -> String {
        group::kill(&mut self.child);
        String::from_utf8_lossy(&self.stderr.recv_timeout(GRACE).unwrap_or_default()).into()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        group::kill(&mut self.child);
        let _ = self.child.wait();
    }
}

fn lines(output: impl Read) -> impl Iterator<Item = Vec<u8>> {
    let mut output = BufReader::new(output);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        let length = output.by_ref().take(MOST_LINE_BYTES).read_until(b'\n', &mut line).ok()?;
        (length > 0).then_some(line)
    })
}

fn tail(mut errors: impl Read) -> Vec<u8> {
    let (mut tail, mut buffer) = (Vec::new(), [0; STDERR_BYTES]);
    while let Ok(length @ 1..) = errors.read(&mut buffer) {
        tail.extend(&buffer[..length]);
        tail.drain(..tail.len().saturating_sub(STDERR_BYTES));
    }
    tail
}
