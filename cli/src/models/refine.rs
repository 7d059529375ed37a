//! refine: whether a client can tell an object from the abstract one.

use std::collections::BTreeSet;
use std::error::Error;
use std::fmt::Write;
use std::io::{self, Read};
use std::path::PathBuf;

use histcheck::action::{Callable, Client, ClientError, Model, Refinement, Trace, Traces};
use serde_json::json;

use super::catalogue::{self, ModelName, Task};
use super::common::{Common, printable};
use crate::exit::{self, Outcome};

/// Far more than any client that can be explored. It keeps a mistaken path from filling memory.
const MAX_CLIENT_BYTES: u64 = 1 << 20;

/// The most traces of each side that `--traces` lists.
const MAX_LISTED: u64 = 10_000;

/// How much of a source line an error shows, on each side of its column.
const EXCERPT: usize = 60;

#[derive(clap::Args)]
pub struct Refine {
    /// The client's file, or - for standard input
    client: PathBuf,
    /// The model that the client calls; `histcheck list` describes them
    #[arg(long, ignore_case = true, value_name = "NAME")]
    model: ModelName,
    /// List the traces: + marks those that only the concrete system has, - only the abstract one
    #[arg(long, conflicts_with = "json")]
    traces: bool,
    #[command(flatten)]
    common: Common,
}

impl Refine {
    pub fn run(self) -> Outcome {
        let outcome = self.read().and_then(|source| {
            let client =
                Client::from_bytes(&source).map_err(|error| self.locate(&source, &error))?;
            let job = Job { arguments: &self, source, client };
            catalogue::with_model(self.model, self.common.spec, &job)
        });
        self.common.or_error(outcome)
    }

    fn path(&self) -> String {
        printable(&self.client.display().to_string())
    }

    fn read(&self) -> Result<Vec<u8>, Box<dyn Error + Send + Sync>> {
        let mut source = Vec::new();
        let mut fill =
            |input: &mut dyn Read| input.take(MAX_CLIENT_BYTES + 1).read_to_end(&mut source);
        let length = if self.client.as_os_str() == "-" {
            fill(&mut io::stdin())
        } else {
            std::fs::File::open(&self.client).and_then(|mut file| fill(&mut file))
        };
        match length {
            Err(error) => Err(format!("{}: {error}", self.path()).into()),
            Ok(length) if length as u64 > MAX_CLIENT_BYTES => {
                Err(format!("{}: a client may be at most 1 MiB", self.path()).into())
            }
            Ok(_) => Ok(source),
        }
    }

    /// `file:line:column: cause`, and then the line with a caret under the column.
    fn locate(&self, source: &[u8], error: &ClientError) -> String {
        let (line, column) = (error.line(), error.column());
        let heading = format!("{}:{line}:{column}: {}", self.path(), error.message());
        let text = str::from_utf8(source).unwrap_or_default().replace("\r\n", "\n");
        match text.trim_start_matches('\u{feff}').split(['\r', '\n']).nth(line - 1) {
            Some(text) if !text.is_empty() => {
                let skipped = column.saturating_sub(EXCERPT);
                let excerpt: String = text.chars().skip(skipped).take(2 * EXCERPT).collect();
                format!("{heading}\n  {}\n  {:>2$}", printable(&excerpt), "^", column - skipped)
            }
            _ => heading,
        }
    }
}

struct Job<'a> {
    arguments: &'a Refine,
    source: Vec<u8>,
    client: Client,
}

impl Task for Job<'_> {
    fn run<M: Model<Spec: Callable>>(&self, model: &M) -> Outcome {
        let (name, _) = self.arguments.model.entry();
        self.show("model", name, self.arguments.common.explorer().refine(&self.client, model))
    }
}

impl Job<'_> {
    fn show(&self, kind: &str, name: &str, result: Result<Refinement, ClientError>) -> Outcome {
        let Refine { client, common, traces, .. } = self.arguments;
        let refinement = result.map_err(|error| self.arguments.locate(&self.source, &error))?;
        let variables: Vec<_> = self.client.observables().collect();
        let mut fields =
            json!({"file": client.to_string_lossy(), kind: name, "variables": variables});
        for (field, side) in [
            ("abstract_traces", &refinement.abstract_traces),
            ("concrete_traces", &refinement.concrete_traces),
        ] {
            if let Some(count) = side.as_ref().and_then(Traces::count) {
                fields[field] = count.into();
            }
        }
        let status =
            common.show(&format!("{} on {name}", client.display()), &refinement.report, fields)?;
        if *traces {
            match (listed(&refinement.abstract_traces), listed(&refinement.concrete_traces)) {
                (Some(theirs), Some(ours)) => exit::print(&difference(&variables, &theirs, &ours))?,
                _ => exit::warn(&format!(
                    "warning: traces are listed only if all are known and finite, \
                     and each side has at most {MAX_LISTED}"
                )),
            }
        }
        Ok(status)
    }
}

fn listed(traces: &Option<Traces>) -> Option<BTreeSet<Trace>> {
    let traces =
        traces.as_ref().filter(|traces| traces.count().is_some_and(|n| n <= MAX_LISTED))?;
    Some(traces.list()?.collect())
}

fn difference(variables: &[&str], theirs: &BTreeSet<Trace>, ours: &BTreeSet<Trace>) -> String {
    let mut text = format!("\n  traces of ({}):\n", variables.join(", "));
    for trace in theirs.union(ours) {
        let mark = match (theirs.contains(trace), ours.contains(trace)) {
            (true, true) => ' ',
            (true, false) => '-',
            (false, _) => '+',
        };
        let _ = writeln!(text, "  {mark} {trace}");
    }
    text
}
