//! The copies of a model's program, one for each thread that asks at once, and what goes wrong with them.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use histcheck_text::{clip, escape};

use super::process::Process;
use super::protocol::{self, Start};

/// Of a question, an answer or a line of standard error, so many characters are shown.
const SHOWN_CHARS: usize = 600;
const SHOWN_LINES: usize = 20;

/// A step cannot return an error, so this unwinds from it to [`catching`].
struct Fault(String);

/// What `work` gives, or the message of a fault that a model had meanwhile.
pub fn catching<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        match payload.downcast::<Fault>() {
            Ok(fault) => fault.0,
            Err(other) => panic::resume_unwind(other),
        }
    })
}

pub struct Copies {
    words: Vec<String>,
    /// The time for each answer.
    patience: Duration,
    idle: Mutex<Vec<Process>>,
    /// The first copy's, with its line.
    start: OnceLock<(Start, Vec<u8>)>,
    fault: OnceLock<String>,
}

impl Copies {
    pub fn new(words: Vec<String>, patience: Duration) -> Self {
        Self {
            words,
            patience,
            idle: Mutex::default(),
            start: OnceLock::new(),
            fault: OnceLock::new(),
        }
    }

    pub fn start(&self) -> &Start {
        match self.start.get() {
            Some((start, _)) => start,
            None => {
                let first = self.launch();
                self.idle().push(first);
                self.start()
            }
        }
    }

    /// Sends all the questions at once. `read` gets each answer with the index of its question.
    pub fn ask<T>(
        &self,
        questions: &[String],
        read: impl Fn(usize, &[u8]) -> Result<T, String>,
    ) -> Vec<T> {
        let idle = self.idle().pop();
        let (process, answers) =
            self.exchange(idle.unwrap_or_else(|| self.launch()), questions, read);
        self.idle().push(process);
        answers
    }

    /// Stops them all, so that the next question goes to a new one.
    pub fn stop(&self) {
        self.idle().clear();
    }

    /// Ends the check, and any other thread's part of it.
    pub fn fail(&self, message: String) -> ! {
        panic::resume_unwind(Box::new(Fault(self.fault.get_or_init(|| message).clone())))
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Process>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn launch(&self) -> Process {
        let process = Process::start(&self.words).unwrap_or_else(|error| {
            self.fail(format!("{} cannot be started: {error}", self.name()))
        });
        let read = |_, line: &[u8]| {
            let start = protocol::start(line)?;
            match self.start.get() {
                Some((first, text)) if *first != start => {
                    Err(two_answers(&String::from_utf8_lossy(text)))
                }
                _ => Ok(_ = self.start.set((start, line.into()))),
            }
        };
        self.exchange(process, &[protocol::INIT.into()], read).0
    }

    fn exchange<T>(
        &self,
        mut process: Process,
        questions: &[String],
        read: impl Fn(usize, &[u8]) -> Result<T, String>,
    ) -> (Process, Vec<T>) {
        if let Some(fault) = self.fault.get() {
            self.fail(fault.clone());
        }
        process.send(questions.join("\n") + "\n");
        let mut answers = Vec::with_capacity(questions.len());
        for (index, question) in questions.iter().enumerate() {
            let (line, deed) = match process.receive(self.patience) {
                Ok(line) => match read(index, &line) {
                    Ok(answer) => {
                        answers.push(answer);
                        continue;
                    }
                    Err(deed) => (Some(line), deed),
                },
                Err(deed) => (None, deed),
            };
            self.fail(self.message(&deed, question, line, &process.last_words()));
        }
        (process, answers)
    }

    fn name(&self) -> String {
        format!("the model `{}`", shown(&shell_words::join(&self.words)))
    }

    fn message(&self, deed: &str, question: &str, answer: Option<Vec<u8>>, stderr: &str) -> String {
        let answer = answer.map_or("none".into(), |line| shown(&String::from_utf8_lossy(&line)));
        let lines = Vec::from_iter(stderr.lines());
        let last = lines[lines.len().saturating_sub(SHOWN_LINES)..].iter();
        let stderr: String = last.map(|line| format!("\n    {}", shown(line))).collect();
        format!(
            "{} {}\n  question: {}\n  answer:   {answer}\n  standard error:{}",
            self.name(),
            escape(deed),
            shown(question),
            if stderr.is_empty() { " empty" } else { &stderr }
        )
    }
}

/// What a program did that first gave this answer, and now another.
pub fn two_answers(first: &str) -> String {
    format!(
        "answered one question in two ways; the first was {}",
        clip(first.trim_end(), SHOWN_CHARS)
    )
}

fn shown(text: &str) -> String {
    escape(&clip(text.trim_end(), SHOWN_CHARS))
}
