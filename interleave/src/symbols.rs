//! Turns a call stack into the line that a reader wants.
//!
//! That is the line that has the operation: the innermost outside the standard library, unless it only
//! hands on an ordering that its caller has chosen, as crossbeam-epoch's `Atomic::load` does.
//!
//! Where that line is in another crate, the innermost line of the *crate under test* is kept too. That
//! is the test's own crate if it has a named function on the stack, and otherwise the crate that its
//! closures call.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use super::symbolizer::{Binary, Frame};
use crate::trace::{FOREIGN_DEPTH, Files, Source};

/// How the names of the atomic operations begin, which a wrapper of an atomic has too.
const OPERATIONS: [&str; 6] = ["load", "store", "swap", "compare_", "fetch_", "fence"];
const ORDERINGS: [&str; 5] = ["Relaxed", "Acquire", "Release", "AcqRel", "SeqCst"];
/// The most lines that one call takes up.
const LINES_IN_A_CALL: usize = 8;

pub(crate) struct Symbols {
    binary: Binary,
    /// Whether a file is of the harness, whose lines are never the ones that a reader wants.
    is_harness: fn(&str) -> bool,
    /// The functions at each return address, from the innermost.
    frames: HashMap<usize, Vec<Frame>>,
    places: HashMap<Vec<usize>, Lines, foldhash::fast::RandomState>,
    files: Files,
}

#[derive(Clone, Default)]
pub(crate) struct Lines {
    /// The line that has the operation.
    pub source: Option<Source>,
    /// The innermost line outside the standard library, if that is another.
    pub origin: Option<Source>,
    /// The innermost line of the crate under test, if that is another.
    pub caller: Option<Source>,
    /// How many calls lie between the last two.
    pub depth: usize,
    pub within: Option<Internals>,
    /// The names of the crates of those lines.
    crates: Vec<String>,
}

/// The parts of the standard library that an access can be within, and that matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Internals {
    Mutex,
    /// A lock's check for a panic.
    Poisoning,
    /// The counts of an `Arc`, and what is shared with a thread to start it and to join it.
    Bookkeeping,
}

impl Lines {
    pub fn is_in(&self, crate_or_file: &str) -> bool {
        let mut sources = self.source.iter().chain(&self.origin).chain(&self.caller);
        sources.any(|source| Path::new(&*source.file).ends_with(crate_or_file))
            || self.crates.contains(&crate_or_file.replace('-', "_"))
    }
}

impl Symbols {
    pub fn new(binary: Binary, is_harness: fn(&str) -> bool) -> Self {
        let (frames, places, files) = Default::default();
        Self { binary, is_harness, frames, places, files }
    }

    pub fn place(&mut self, stack: &[usize]) -> Lines {
        if let Some(place) = self.places.get(stack) {
            return place.clone();
        }
        for &address in stack {
            self.frames.entry(address).or_insert_with(|| self.binary.frames_at(address));
        }
        let frames = stack.iter().flat_map(|address| &self.frames[address]);
        let frames = Vec::from_iter(frames.filter(|frame| !(self.is_harness)(&frame.source.file)));
        let place = choose(&frames, &mut |frame| frame.hands_on_ordering(&mut self.files));
        self.places.insert(stack.to_vec(), place.clone());
        place
    }
}

fn choose(frames: &[&Frame], is_wrapper: &mut dyn FnMut(&Frame) -> bool) -> Lines {
    let within =
        frames.iter().take_while(|frame| frame.is_std()).find_map(|frame| frame.internals());
    let frames = frames.iter().copied().filter(|frame| !frame.is_std());
    let mut frames = without_executor(&Vec::from_iter(frames));
    // What a pool's own code does around a task is of less interest than the task.
    let last_own = frames.iter().rposition(|frame| !frame.source.is_fetched());
    frames.truncate(last_own.map_or(frames.len(), |last| last + 1));
    let innermost_of =
        |package| frames.iter().position(|frame| frame.package() == package).unwrap_or(0);
    let Some(outermost) = frames.last() else { return Lines { within, ..Lines::default() } };
    let mut chosen = innermost_of(outermost.package());
    let mut own = frames.iter().filter(|frame| frame.package() == outermost.package());
    if chosen > 0 && own.all(|frame| frame.is_closure()) {
        chosen = innermost_of(frames[chosen - 1].package());
    }
    let operation = frames[..chosen].iter().take_while(|frame| is_wrapper(frame)).count();
    Lines {
        source: Some(frames[operation].source.clone()),
        origin: (operation > 0).then(|| frames[0].source.clone()),
        caller: (chosen > operation).then(|| frames[chosen].source.clone()),
        depth: if last_own.is_some() { chosen } else { FOREIGN_DEPTH + frames.len() },
        within,
        crates: [chosen, operation, 0]
            .iter()
            .filter_map(|&index| crate_name(frames[index].package()))
            .collect(),
    }
}

/// Leaves out the crate that has a `block_on`, if that has got as far as polling another's future.
fn without_executor<'a>(frames: &[&'a Frame]) -> Vec<&'a Frame> {
    let runs = frames.chunk_by(|inner, outer| inner.package() == outer.package()).enumerate();
    let is_executor = |run: &[&Frame]| run.iter().any(|frame| frame.function.contains("block_on"));
    runs.filter(|&(at, run)| at == 0 || !is_executor(run))
        .flat_map(|(_, run)| run)
        .copied()
        .collect()
}

impl Frame {
    fn is_std(&self) -> bool {
        let file = &self.source.file;
        file.starts_with("/rustc/")
            || file.starts_with("/rust/deps/")
            || file.contains("/rustlib/src/rust/")
    }

    /// For a frame of the standard library.
    fn internals(&self) -> Option<Internals> {
        let file = &self.source.file;
        if file.contains("/sys/sync/mutex/") {
            Some(Internals::Mutex)
        } else if file.ends_with("/alloc/src/sync.rs")
            || file.contains("/std/src/thread/") && !file.ends_with("/local.rs")
        {
            Some(Internals::Bookkeeping)
        } else {
            file.ends_with("/sync/poison.rs").then_some(Internals::Poisoning)
        }
    }

    /// Whether it is named after an atomic operation, and makes one with no ordering of its own.
    fn hands_on_ordering(&self, files: &mut Files) -> bool {
        let mut depth = 0;
        let outside_generics = self.function.chars().filter(|&letter| {
            depth += i32::from(letter == '<') - i32::from(letter == '>');
            depth == 0 && letter != '>'
        });
        let path = String::from_iter(outside_generics);
        let name = path.rsplit("::").find(|name| !name.is_empty()).unwrap_or_default();
        if !OPERATIONS.iter().any(|operation| name.starts_with(operation)) {
            return false;
        }
        let lines =
            files.lines(&self.source).iter().skip((self.source.line as usize).saturating_sub(1));
        let mut open = 0;
        for line in lines.take(LINES_IN_A_CALL) {
            if ORDERINGS.iter().any(|ordering| line.contains(ordering)) {
                return false;
            }
            open +=
                line.matches('(').count().cast_signed() - line.matches(')').count().cast_signed();
            if open <= 0 {
                break;
            }
        }
        true
    }

    /// Its name is like `{closure#1}`, `{async_block#0}<T>` or `test::{{closure}}`.
    fn is_closure(&self) -> bool {
        self.function.starts_with('{') || self.function.ends_with('}')
    }

    /// The folder of its package, by Cargo's layout.
    fn package(&self) -> &str {
        let file = &*self.source.file;
        let ends = ["/src/", "/tests/", "/examples/", "/benches/"].map(|folder| file.rfind(folder));
        // Unit tests may be in `src/tests/`.
        let package = &file[..ends.into_iter().flatten().max().unwrap_or(0)];
        package.strip_suffix("/src").unwrap_or(package)
    }
}

fn crate_name(package: &str) -> Option<String> {
    let manifest = fs::read_to_string(Path::new(package).join("Cargo.toml")).ok()?;
    let lines = manifest.lines().skip_while(|line| line.trim() != "[package]");
    let name =
        lines.filter_map(|line| line.split_once('=')).find(|(key, _)| key.trim() == "name")?.1;
    Some(name.split(['"', '\'']).nth(1)?.replace('-', "_"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The file of the operation, and that of the crate under test if it is another.
    fn chosen(stack: &[(&str, &str)]) -> (String, Option<String>) {
        let frames = stack
            .iter()
            .filter_map(|(function, file)| Frame::parse(&format!("1\t1\t{function}\t{file}")));
        let is_wrapper = &mut |frame: &Frame| frame.hands_on_ordering(&mut Files::default());
        let place = choose(&Vec::from_iter(Vec::from_iter(frames).iter()), is_wrapper);
        (place.source.unwrap().file.to_string(), place.caller.map(|caller| caller.file.to_string()))
    }

    #[test]
    fn the_line_is_the_innermost_that_is_no_wrapper() {
        let load = ("load", "/rustc/1/library/core/src/sync/atomic.rs");
        let epoch = ("epoch::Atomic<a::Node>::load<a::B>", "/epoch/src/atomic.rs");
        let pin = ("pin", "/epoch/src/internal.rs");
        let closure = ("{closure#1}", "/own/tests/a.rs");
        let (own, base, map) = (
            ("pop", "/own/src/lib.rs"),
            ("find", "/list/src/base.rs"),
            ("get", "/list/src/map.rs"),
        );
        let (block, poll) =
            (("{async_block#0}", "/own/tests/a.rs"), ("block_on", "/futures/src/lib.rs"));
        assert_eq!(chosen(&[load, closure]), (closure.1.into(), None));
        assert_eq!(chosen(&[load, epoch, own, closure]), (own.1.into(), None));
        assert_eq!(chosen(&[load, epoch, pin, own, closure]), (pin.1.into(), Some(own.1.into())));
        assert_eq!(chosen(&[load, pin, base, map, closure]), (pin.1.into(), Some(base.1.into())));
        assert_eq!(chosen(&[load, epoch, base, map, closure]), (base.1.into(), None));
        assert_eq!(chosen(&[load, base, map, block, poll, closure]), (base.1.into(), None));
        assert_eq!(chosen(&[load, base, map, poll, closure]), (base.1.into(), None));
        assert_eq!(chosen(&[load, poll, closure]), (poll.1.into(), None));
    }

    #[test]
    fn a_function_that_chooses_its_ordering_is_no_wrapper() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "self.0.load(order)\nself.0.load(\n    Acquire,\n)").unwrap();
        let is_wrapper = |line| {
            let frame = Frame::parse(&format!("{line}\t1\tload\t{}", file.path().display()));
            frame.unwrap().hands_on_ordering(&mut Files::default())
        };
        assert_eq!([1, 2].map(is_wrapper), [true, false]);
    }
}
