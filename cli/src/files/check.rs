//! `histcheck check`: reads and checks files on every core, and reports them in order.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use histcheck::Checker;

use super::file_report::FileReport;
use super::findings::ReadFile;
use super::folder;
use super::inputs::{self, InputFile};
use super::judge::Judge;
use super::paths::Paths;
use super::present::Output;
use super::program::ProgramOptions;
use super::progress::Progress;
use super::reading::{self, Reading};
use crate::exit::{self, CommandResult, Status};
use crate::options::{BudgetOptions, Conditions, Levels};

pub const EXAMPLES: &str = "\
Examples:
  histcheck check history.jsonl
  histcheck check history.jsonl -c all --witness witness.json
  histcheck check history.jsonl --core core.jsonl --html failure.html
  histcheck check store/ --spec register --independent --json
  histcheck check history.jsonl --spec-command \"python3 model.py\"
  histcheck check history.edn --isolation snapshot-isolation
  histcheck check store/ --out failures/
  zcat history.edn.gz | histcheck check - --spec map --init 0";

#[derive(clap::Args, Debug)]
pub struct CheckArguments {
    /// Files, folders to search, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// lin, sc, qc, all, or a list with commas
    #[arg(short, long, default_value = "lin")]
    pub(super) condition: Conditions,
    /// For transactions, in place of a condition: a level such as snapshot-isolation, all, or a list
    /// with commas; see `histcheck list`
    #[arg(long, value_name = "LEVEL", conflicts_with_all = ["condition", "spec_command", "pending"])]
    pub(super) isolation: Option<Levels>,
    /// How many threads to use [default: one for each CPU]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    pub(super) reading: Reading,
    #[command(flatten)]
    pub(super) program: ProgramOptions,
    #[command(flatten)]
    pub(super) budget: BudgetOptions,
    #[command(flatten)]
    pub(super) output: Output,
}

/// More threads than this could only exhaust the system.
const MAX_JOBS: usize = 512;

/// What has been printed, and what waits for an earlier file.
#[derive(Default)]
struct OrderedOutput {
    /// For each file so far, its status, or `None` if it is no history.
    statuses: Vec<Option<Status>>,
    waiting: BTreeMap<usize, FileReport>,
    print_error: Option<io::Error>,
}

impl OrderedOutput {
    fn add(&mut self, index: usize, report: FileReport) {
        self.waiting.insert(index, report);
        while let Some(report) = self.waiting.remove(&self.statuses.len()) {
            self.print(&report);
            self.statuses.push(report.status);
        }
    }

    fn print(&mut self, report: &FileReport) {
        let _ = io::stderr().write_all(report.stderr.as_bytes());
        self.print_error = self.print_error.take().or(exit::print(&report.stdout).err());
    }
}

impl CheckArguments {
    pub fn run(self) -> CommandResult {
        let inputs = inputs::expand(&self.paths)?;
        let in_folder = self.plan_outputs(&inputs)?;
        let jobs = self.jobs.map_or(0, |jobs| jobs.get().min(MAX_JOBS));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).build()?;
        let mut ordered = Progress::during(inputs.len(), |progress| {
            self.check_files(&inputs, &in_folder, &pool, progress)
        });

        let mut statuses: Vec<Status> = ordered.statuses.iter().flatten().copied().collect();
        let skipped = inputs.len() - statuses.len();
        let found = inputs.iter().zip(&ordered.statuses).filter(|(_, status)| status.is_some());
        let mut has_history = vec![false; self.paths.len()];
        found.filter_map(|(input, _)| input.folder).for_each(|folder| has_history[folder] = true);
        for (path, _) in self
            .paths
            .iter()
            .zip(has_history)
            .filter(|(path, has)| !has && !reading::is_stdin(path) && path.is_dir())
        {
            let message = format!("{}: the folder holds no history", reading::shown(path));
            ordered.print(&self.failure(path, &message));
            statuses.push(Status::Error);
        }
        ordered.print(&FileReport { stderr: inputs::left_alone(&inputs), ..FileReport::default() });
        ordered.print(&self.output.totals(&statuses, skipped));
        match ordered.print_error {
            Some(error) => Err(format!("cannot write to standard output: {error}").into()),
            None => Ok(statuses.into_iter().max().unwrap_or(Status::Holds)),
        }
    }

    /// Keeps the outputs off the inputs. Gives each input's places in the folder of `--out`, if any.
    fn plan_outputs(&self, inputs: &[InputFile]) -> Result<Vec<Paths>, String> {
        let named = self.output.paths();
        let outputs: Vec<&Path> = named.named().map(|(_, path)| path).collect();
        if !outputs.is_empty() && inputs.len() > 1 {
            return Err(format!(
                "--witness, --core and --html each describe one history, but there are {} files; \
                 use --out FOLDER",
                inputs.len()
            ));
        }
        inputs::guard(inputs, &outputs)?;
        let inputs: Vec<&Path> = inputs.iter().map(|input| input.path.as_path()).collect();
        self.output.out.as_ref().map_or(Ok(Vec::new()), |out| folder::plan(out, &inputs, &outputs))
    }

    /// Each thread takes the next file. With a parallel iterator, a thread that waits within one
    /// check could start on another file, and spend the first one's timeout there.
    fn check_files(
        &self,
        inputs: &[InputFile],
        in_folder: &[Paths],
        pool: &rayon::ThreadPool,
        progress: &Progress,
    ) -> OrderedOutput {
        let checker = progress.watch(self.budget.checker());
        let (next, ordered) = (AtomicUsize::new(0), Mutex::new(OrderedOutput::default()));
        pool.broadcast(|_| {
            loop {
                // Relaxed: the counter only hands out indices, and guards no other memory.
                let index = next.fetch_add(1, Ordering::Relaxed);
                let Some(input) = inputs.get(index) else { break };
                let mut report =
                    self.check_file(input, in_folder.get(index), &checker, index, inputs.len());
                if let Some(paths) = in_folder.get(index).filter(|_| report.status.is_some()) {
                    paths.remove_stale(&mut report);
                }
                if inputs.len() > 1 {
                    self.output.list_if_unread(&input.path, &mut report);
                }
                let mut ordered = ordered.lock().unwrap_or_else(PoisonError::into_inner);
                progress.file_done(|| ordered.add(index, report));
            }
        });
        ordered.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    fn check_file(
        &self,
        input: &InputFile,
        in_folder: Option<&Paths>,
        checker: &Checker,
        index: usize,
        files: usize,
    ) -> FileReport {
        let (is_last, is_alone) = (index + 1 == files, files == 1);
        let InputFile { path, fault, .. } = input;
        if let Some(fault) = fault {
            return self.failure(path, fault);
        }
        let started = Instant::now();
        let recording = match self.reading.read(path) {
            Err(error) if input.may_be_skipped() && error.is_not_a_history() => {
                return FileReport::default();
            }
            Ok(recording) if input.may_be_skipped() && recording.is_blank() => {
                return FileReport::default();
            }
            Err(error) => return self.failure(path, &error.to_string()),
            Ok(recording) => recording,
        };
        let warnings: String =
            reading::warnings(path, &recording).map(|line| line + "\n").collect();
        let file = ReadFile {
            name: &path.to_string_lossy(),
            format: recording.format(),
            read_time: started.elapsed(),
            warnings: &Vec::from_iter(recording.warnings().map(String::from)),
            is_alone,
        };
        let checker = checker.clone();
        let judge = Judge {
            arguments: self,
            checker,
            path,
            file,
            in_folder,
            started,
            with_nil_reads: None,
            is_last,
        };
        let mut report =
            judge.run(recording).unwrap_or_else(|message| self.failure(path, &message));
        report.stderr.insert_str(0, &warnings);
        report
    }

    fn failure(&self, path: &Path, message: &str) -> FileReport {
        let mut report = FileReport::default();
        let names: Vec<&str> = match &self.isolation {
            Some(levels) => levels.0.iter().map(|level| level.name()).collect(),
            None => self.condition.0.iter().map(|condition| condition.name()).collect(),
        };
        self.output.error(&path.to_string_lossy(), &names, message, &mut report);
        report
    }
}
