//! Operations as Jepsen prints them for people: `process type f value error`, with tabs between.
//!
//! `history.txt` is all rows, though an error's text may run on over more lines. In `jepsen.log` the
//! rows stand among other messages, as text or as Logstash's JSON.

use std::borrow::Cow;

use super::{STEPS, is_nemesis, operation, step};
use crate::format::Error;
use crate::format::entry::{Entry, EntryKind, Remark, Sink, Stray, Symbols};
use crate::format::error::FaultKind;
use crate::format::syntax::{self, Datum, Fields, Passage, edn, incomplete};

/// The loggers through which Jepsen prints operations.
const LOGGERS: [&str; 2] = ["jepsen.util", "jepsen.print"];
/// The letters that a time may have among its digits.
const TIME_WORDS: [&str; 12] =
    ["t", "z", "gmt", "utc", "time", "h", "m", "s", "ms", "us", "µs", "ns"];

pub(super) fn table_parser(passage: Passage<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
    let mut fields = Fields::new();
    syntax::each_line(passage.text, |number, line| {
        if line.starts_with([';', '#']) {
            return Ok(());
        }
        let after = || &passage.text[syntax::offset(passage.text, line) + line.len()..];
        let certain = Some(line).filter(|line| is_surely_row(line)).or_else(|| after_time(line));
        let read = row(number, certain.unwrap_or(line), &mut fields, sink.symbols());
        if certain.is_some() {
            let mut entry = read?;
            // An error's text may begin with a line's end.
            entry.may_run_on |= after().starts_with('\t');
            return sink.entry(entry);
        }
        let as_row = match read {
            Ok(entry) => Ok(Entry { may_run_on: false, ..entry }),
            Err(error) if after().contains('\n') => Err(error.kind(FaultKind::Invalid)),
            Err(error) => Err(error),
        };
        let stray = Stray { text: line.into(), resembles_call: resembles_call(line), as_row };
        sink.remark(number, Remark::Stray(Box::new(stray)))
    })
}

pub(super) fn log_parser(passage: Passage<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
    let mut fields = Fields::new();
    syntax::each_line(passage.text, |number, line| {
        let read = if is_json(line) {
            let message = json_message(line)?;
            let text = message.as_deref().and_then(row_of_message);
            text.map(|text| row(number, text, &mut Fields::new(), sink.symbols()))
        } else {
            let text = text_message(line).and_then(row_of_message);
            text.map(|text| row(number, text, &mut fields, sink.symbols()))
        };
        match read {
            Some(entry) => sink.entry(entry?),
            None if resembles_call(line) => sink.remark(number, Remark::SkippedRow(line.into())),
            None => Ok(()),
        }
    })
}

/// Whether all of a table's line that is not ASCII is only shown, as an error's text is.
pub(super) fn is_ascii_where_it_counts(line: &str) -> bool {
    let row = after_time(line).unwrap_or(line);
    process_and_type(row).is_none() || row.trim().split('\t').take(4).all(str::is_ascii)
}

/// The same for a line of a log.
pub(super) fn is_logged_in_ascii(line: &str) -> bool {
    match is_json(line) {
        true => !resembles_row(line),
        false => text_message(line).and_then(row_of_message).is_none_or(is_ascii_where_it_counts),
    }
}

/// Whether a file with this line near its start is a table. Many a log has a number and then `INFO`.
pub(super) fn marks_a_table(line: &str) -> bool {
    process_and_type(after_time(line).unwrap_or(line)).is_some_and(|(process, kind)| {
        let is_call =
            step(kind) == Some(EntryKind::Invoke) && (is_process(process) || line.contains('\t'));
        kind.starts_with(':') || is_call || is_nemesis(process)
    })
}

fn is_json(line: &str) -> bool {
    line.starts_with('{') && line.contains("\"message\"")
}

/// What one of Jepsen's loggers said, on a line of text.
fn text_message(line: &str) -> Option<&str> {
    let after = |logger: &&str| {
        let mut starts = memchr::memchr2_iter(b'j', b'J', line.as_bytes());
        starts.find_map(|start| {
            let (name, message) = line[start..].split_at_checked(logger.len())?;
            name.eq_ignore_ascii_case(logger).then_some(message)
        })
    };
    let message = LOGGERS.iter().find_map(after)?.trim_start();
    let rest = message.strip_prefix(['-', ':']).filter(|rest| rest.starts_with([' ', '\t']));
    Some(rest.unwrap_or(message))
}

/// The same, on a line of JSON.
fn json_message(line: &str) -> Result<Option<Cow<'_, str>>, Error> {
    #[derive(serde::Deserialize)]
    struct Logged<'a> {
        #[serde(borrow)]
        message: Cow<'a, str>,
        #[serde(borrow, default, alias = "logger", alias = "loggerName")]
        logger_name: Cow<'a, str>,
    }

    match serde_json::from_str(line) {
        Ok(Logged { message, logger_name }) => {
            Ok(LOGGERS.contains(&&*logger_name).then_some(message))
        }
        Err(error) if error.is_eof() && resembles_row(line) => {
            Err(incomplete("the JSON ends inside a logged operation"))
        }
        Err(_) => Ok(None),
    }
}

/// A logger's other messages are skipped, but a damaged operation must not be.
fn row_of_message(message: &str) -> Option<&str> {
    let message = message.trim();
    if is_surely_row(message) {
        return Some(message);
    }
    let mut words = message.split_whitespace();
    let is_misspelt = words.next().and_then(syntax::integer).is_some()
        && (words.next().is_some_and(|kind| kind.starts_with(':')) || message.contains("\t:"));
    let is_row = process_and_type(message)
        .is_some_and(|(process, kind)| is_process(process) || kind.starts_with(':'));
    after_time(message).or((is_misspelt || is_row).then_some(message))
}

#[inline]
fn is_process(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit()) || is_nemesis(word)
}

/// Whether `line` starts with a process and a type as Jepsen writes them, and as prose would not.
#[inline]
fn is_surely_row(line: &str) -> bool {
    let is_blank = |byte| matches!(byte, b' ' | b'\t');
    let Some(end) = line.bytes().position(is_blank) else { return false };
    let (process, rest) = (&line[..end], line[end..].trim_ascii_start());
    let kind = &rest[..rest.bytes().position(is_blank).unwrap_or(rest.len())];
    let has_tab = line.as_bytes()[end] == b'\t';
    match kind.starts_with(':') {
        true if is_process(process) && has_tab => !kind.eq_ignore_ascii_case(":nemesis"),
        true if is_process(process) => step(kind).is_some(),
        true => has_tab && step(kind).is_some() && !process.starts_with(['[', '(', '{']),
        false => has_tab && is_process(process) && STEPS.iter().any(|step| step.0 == kind),
    }
}

/// The process and the type that `line` starts with, if it does so in any spelling.
fn process_and_type(line: &str) -> Option<(&str, &str)> {
    let mut words = line.split_whitespace();
    Some((words.next()?, words.next().filter(|kind| step(kind).is_some())?))
}

/// The row in `line`, if a time stands before it, as in `[ 1000 ] 0 :ok :read 7`.
fn after_time(line: &str) -> Option<&str> {
    const MAX_TIME_WORDS: usize = 8;
    let words = line.split(|c: char| c.is_whitespace() || c == ']').filter(|word| !word.is_empty());
    let mut starts = words.skip(1).take(MAX_TIME_WORDS).map(|word| syntax::offset(line, word));
    let (time, row) = line.split_at(starts.find(|&start| is_surely_row(&line[start..]))?);
    let mut letters = time.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let is_time = time.contains(|c: char| c.is_ascii_digit())
        && letters.all(|word| TIME_WORDS.iter().any(|known| word.eq_ignore_ascii_case(known)));
    is_time.then_some(row)
}

fn resembles_row(line: &str) -> bool {
    processes_of_rows(line).next().is_some()
}

/// The nemesis makes no calls, so no verdict depends on its rows.
fn resembles_call(line: &str) -> bool {
    processes_of_rows(line).any(|process| !is_nemesis(process))
}

/// The word before each place in `line` where a type and an operation follow each other as in a row.
/// That must be a process, unless a tab between two keywords leaves no doubt. The tabs may be escaped,
/// as they are inside JSON.
fn processes_of_rows(line: &str) -> impl Iterator<Item = &str> {
    memchr::memchr2_iter(b':', b'\t', line.as_bytes()).filter_map(|at| {
        let rest = &line[at + 1..];
        let (kind, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphabetic).count());
        let is_keyword = line[at..].starts_with(':');
        // Without its colon, a word in capitals is a log's level.
        step(kind).filter(|_| is_keyword || STEPS.iter().any(|step| step.0 == kind))?;
        let after_tab = after.strip_prefix('\t').or_else(|| after.strip_prefix("\\t"));
        let before = line[..at].trim_end().trim_end_matches("\\t");
        let process = before.rsplit(|c: char| !c.is_alphanumeric()).next()?;
        let is_followed =
            after_tab.is_some() || after.starts_with(' ') && after.trim_start().starts_with(':');
        let is_certain = is_keyword && after_tab.is_some_and(|name| name.starts_with(':'));
        (is_certain || is_followed && !process.is_empty() && is_process(process)).then_some(process)
    })
}

/// Reads `process type f value`, and then perhaps an error in free text.
fn row<'a>(
    number: u32,
    line: &'a str,
    fields: &mut Fields<'a>,
    symbols: &mut Symbols,
) -> Result<Entry, Error> {
    fields.clear();
    let mut rest = line;
    let mut may_run_on = false;
    for name in ["process", "type", "f", "value"] {
        if rest.is_empty() {
            return Err(incomplete("expected a process, a type, an operation and a value"));
        }
        // A value that is only shown need not be EDN. A nemesis's often is not.
        let is_only_shown = |fields: &Fields<'_>| {
            let word = |column: usize| fields[column].1.as_word().unwrap_or_default();
            name == "value"
                && (is_nemesis(word(0))
                    || matches!(step(word(1)), Some(EntryKind::Info | EntryKind::Fail)))
        };
        let (datum, after) = match edn::first_value(rest, &mut symbols.keywords) {
            Err(_) if is_only_shown(fields) => {
                may_run_on = true;
                (Datum::Text(rest), "")
            }
            read => read?,
        };
        // A tab sets the error apart. Text that follows the value without one is more of the value.
        if name == "value"
            && !after.is_empty()
            && !after.trim_start_matches(' ').starts_with('\t')
            && line.contains('\t')
            && !is_only_shown(fields)
        {
            return Err(Error::new(format!("{rest:?} is not one EDN value")));
        }
        fields.push((name.into(), datum));
        rest = after.trim_ascii_start();
    }
    if !rest.is_empty() {
        may_run_on = true;
        fields.push(("error".into(), Datum::Text(rest)));
    }
    let mut entry = operation(number, fields, symbols)?;
    entry.may_run_on = may_run_on;
    Ok(entry)
}
