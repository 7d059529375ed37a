//! The readers and writers, through the library.

mod channel;
#[cfg(feature = "compression")]
mod compressed;
mod custom;
mod edn;
mod faults;
mod intervals;
mod jepsen;
mod large;
mod mutations;
mod outcomes;
mod peers;
mod rows;
mod spellings;
mod stored;
mod tapes;
mod workloads;

use std::path::PathBuf;

use histcheck::format::{Builtin, Error, Reader, Sources};
use histcheck::internal::{AnyBuiltin, NativeWriter, Visitor};
use histcheck::spec::HistoryOf;
use histcheck::{Condition, check};

fn fixtures() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/formats/fixtures"].iter().collect()
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(fixtures().join(name)).unwrap()
}

/// A Jepsen table in which each `f argument -> result` is one call of process 0.
fn table(calls: &[&str]) -> String {
    let rows = |call: &&str| {
        let (invoked, result) = call.split_once(" -> ").unwrap();
        format!("0 :invoke :{invoked}\n0 :ok :{} {result}\n", invoked.split(' ').next().unwrap())
    };
    calls.iter().map(rows).collect()
}

/// Writes a history as native lines.
struct Convert {
    keeps_fields: bool,
}

impl Visitor for Convert {
    type Output = String;

    fn visit<S: Builtin>(self, spec: S, history: HistoryOf<S>, sources: Sources) -> String {
        let mut text = Vec::new();
        let writer = NativeWriter { origins: None, sources: self.keeps_fields.then_some(&sources) };
        writer.write(&spec, &history, &mut text).unwrap();
        String::from_utf8(text).unwrap()
    }
}

/// What `input` means, as native lines without the fields that are only for display.
fn meaning(reader: &Reader, input: impl AsRef<[u8]>) -> Result<String, Error> {
    reader.read(input.as_ref())?.decode(Convert { keeps_fields: false })
}

fn holds(reader: &Reader, text: &str, condition: Condition) -> bool {
    struct Holds(Condition);

    impl Visitor for Holds {
        type Output = bool;

        fn visit<S: Builtin>(self, spec: S, history: HistoryOf<S>, _: Sources) -> bool {
            check(&spec, &history, self.0).holds()
        }
    }

    reader.read(text.as_bytes()).unwrap().decode(Holds(condition)).unwrap()
}
