//! `histcheck check`: reads and checks files on every core, and reports them in order.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use histcheck::format::{Builtin, Error, Format, Recording, Sources};
use histcheck::internal::isolation::{self, Judged, Transactions};
use histcheck::internal::{AnyBuiltin, Packed, Visitor, Wanted};
use histcheck::report::Page;
use histcheck::spec::HistoryOf;
use histcheck::{Checked, Checker, Condition, Spec};

use super::file_report::FileReport;
use super::findings::{CheckedHistory, ReadFile};
use super::inputs::{self, InputFile};
use super::levels::{self, LevelCheck};
use super::paths::Paths;
use super::present::Output;
use super::program::ProgramOptions;
use super::progress::Progress;
use super::reading::{self, Reading};
use super::{folder, usual_checker};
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
    condition: Conditions,
    /// For transactions, in place of a condition: a level such as snapshot-isolation, all, or a list
    /// with commas; see `histcheck list`
    #[arg(long, value_name = "LEVEL", conflicts_with_all = ["condition", "spec_command", "pending"])]
    isolation: Option<Levels>,
    /// How many threads to use [default: one for each CPU]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    program: ProgramOptions,
    #[command(flatten)]
    budget: BudgetOptions,
    #[command(flatten)]
    output: Output,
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
        let name = &path.to_string_lossy();
        let file = |format| ReadFile {
            name,
            format,
            read_time: started.elapsed(),
            warnings: &[],
            is_alone,
        };
        let recording = match self.read_or_check_packed(path, &file, checker, in_folder) {
            Ok(Ok(report)) => return report,
            Err(error) if input.may_be_skipped() && error.is_not_a_history() => {
                return FileReport::default();
            }
            Err(error) => return self.failure(path, &error.to_string()),
            Ok(Err(recording)) if input.may_be_skipped() && recording.is_blank() => {
                return FileReport::default();
            }
            Ok(Err(recording)) => recording,
        };
        let warnings: String =
            reading::warnings(path, &recording).map(|line| line + "\n").collect();
        let file = ReadFile {
            warnings: &Vec::from_iter(recording.warnings().map(String::from)),
            ..file(recording.format())
        };
        let confirming = Instant::now();
        let mut report = self.confirm(&file, &recording, checker).unwrap_or_else(|| {
            // Only a Jepsen user has reason to expect Knossos's reading of nil, and only of registers.
            let may_hinge = !self.program.is_given()
                && self.isolation.is_none()
                && recording.format().name() == "jepsen"
                && recording.has_nil_reads()
                && recording
                    .spec_name()
                    .is_ok_and(|spec| ["register", "map"].contains(&spec.name()));
            let time_left = self.budget.timeout.saturating_sub(confirming.elapsed());
            let judge = Judge {
                arguments: self,
                checker: &checker.clone().timeout(time_left),
                path,
                file,
                in_folder,
                started,
                with_nil_reads: may_hinge.then(|| recording.clone()),
                is_last,
            };
            self.judge(recording, judge).unwrap_or_else(|message| self.failure(path, &message))
        });
        report.stderr.insert_str(0, &warnings);
        report
    }

    /// The report on a file that can be checked as it was packed, or else its recording.
    fn read_or_check_packed<'a>(
        &self,
        path: &Path,
        file: &dyn Fn(Format) -> ReadFile<'a>,
        checker: &Checker,
        in_folder: Option<&Paths>,
    ) -> Result<Result<FileReport, Recording>, Error> {
        let Self { reading, output, budget, condition: Conditions(conditions), .. } = self;
        match &self.isolation {
            Some(Levels(levels)) if !output.wants_calls() => {
                let take = |packed: &Packed<'_>| Some((packed.transactions()?, packed.format()));
                Ok(reading.read_or(path, Wanted::Transactions, take)?.map(
                    |((all, sources), format)| {
                        let (file, sources) = (&file(format), &sources);
                        LevelCheck { levels, file, sources, checker, output, budget, in_folder }
                            .run(Ok(all), None)
                    },
                ))
            }
            None if self.may_confirm() => reading.read_or(path, Wanted::Collection, |packed| {
                let file = file(packed.format());
                Some(output.confirmed(
                    &file,
                    packed.call_count(),
                    &packed.confirm(checker, conditions)?,
                ))
            }),
            _ => reading.read(path).map(Err),
        }
    }

    /// Whether it would do to show that lin holds, with no history made.
    fn may_confirm(&self) -> bool {
        let wants_more =
            self.output.wants_evidence() || self.program.is_given() || self.isolation.is_some();
        !wants_more && !self.condition.0.contains(&Condition::Sc)
    }

    fn judge(&self, recording: Recording, mut judge: Judge<'_>) -> Result<FileReport, String> {
        if !self.program.is_given() {
            return recording.decode(judge).map_err(|error| error.to_string());
        }
        let (init, file) = (self.reading.program_init(&recording), reading::shown(judge.path));
        self.program.run(
            (recording, &file),
            init,
            Some(self.budget.timeout),
            |program, history, sources| {
                let results = judge.check(program, &history, &sources);
                program.ask_again();
                judge.report(program, history, &sources, results, &[])
            },
        )
    }

    /// What to say of a recording that is shown to hold without being decoded.
    fn confirm(
        &self,
        file: &ReadFile<'_>,
        recording: &Recording,
        checker: &Checker,
    ) -> Option<FileReport> {
        let results =
            self.may_confirm().then(|| recording.confirm(checker, &self.condition.0))??;
        Some(self.output.confirmed(file, recording.call_count(), &results))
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

/// Checks one history, whatever its specification.
struct Judge<'a> {
    arguments: &'a CheckArguments,
    checker: &'a Checker,
    path: &'a Path,
    file: ReadFile<'a>,
    in_folder: Option<&'a Paths>,
    started: Instant,
    with_nil_reads: Option<Recording>,
    is_last: bool,
}

impl Visitor for Judge<'_> {
    type Output = FileReport;

    fn visit<S: Builtin>(mut self, spec: S, history: HistoryOf<S>, sources: Sources) -> FileReport {
        if let Some(Levels(levels)) = &self.arguments.isolation {
            self.file.read_time = self.started.elapsed();
            let CheckArguments { output, budget, .. } = self.arguments;
            let Self { file, checker, in_folder, .. } = &self;
            let check = LevelCheck {
                levels,
                file,
                sources: &sources,
                checker,
                output,
                budget,
                in_folder: *in_folder,
            };
            let page = || Page::new(&spec, &history).title(file.name).sources(&sources);
            let draw = |results: &[Judged], out: &mut dyn Write| {
                isolation::with_levels(page(), results).write(out)
            };
            let report = check.run(Transactions::of(&spec, &history), Some(&draw));
            self.free(history);
            return report;
        }
        let results = self.check(&spec, &history, &sources);
        let violated = results.iter().filter(|checked| checked.verdict.is_violated());
        let violated: Vec<_> = violated.map(|checked| checked.condition).collect();
        // Within a transaction nil says that the key was absent, and ignoring that hides lost updates.
        let has_transactions =
            || history.calls().iter().any(|it| spec.describe(it.op()).name == "txn");
        let hinge_on_nil_reads = match self.with_nil_reads.take() {
            Some(recording) if !violated.is_empty() && !has_transactions() => {
                holding_without_nil_reads::<S>(recording, &self.briefly(), &violated)
            }
            _ => Vec::new(),
        };
        self.report(&spec, history, &sources, results, &hinge_on_nil_reads)
    }
}

impl Judge<'_> {
    fn check<S: Spec>(
        &mut self,
        spec: &S,
        history: &HistoryOf<S>,
        sources: &Sources,
    ) -> Vec<Checked<S::Ret>> {
        self.file.read_time = self.started.elapsed();
        let mut conditions = self.arguments.condition.0.clone();
        conditions.retain(|&condition| reading::lacks_for(condition, sources).is_none());
        self.checker.check_all(spec, history, &conditions)
    }

    /// For answers that are only notes, and so get little more time than the verdict took.
    fn briefly(&self) -> Checker {
        let time = (self.started.elapsed() * 4).max(Duration::from_secs(1));
        self.checker.clone().timeout(time.min(self.arguments.budget.timeout))
    }

    fn report<S: Spec>(
        &self,
        spec: &S,
        history: HistoryOf<S>,
        sources: &Sources,
        results: Vec<Checked<S::Ret>>,
        hinge_on_nil_reads: &[Condition],
    ) -> FileReport {
        let Self { arguments, path, file, .. } = self;
        let is_violated = results.iter().any(|it| it.verdict.is_violated());
        let usual_checker = (file.format.name() == "jepsen" && is_violated)
            .then(|| usual_checker::note(spec, &history, sources))
            .flatten();
        let weaker_levels =
            is_violated.then(|| levels::note(spec, &history, sources, &self.briefly()));
        let mut report = FileReport::default();
        let subject = CheckedHistory {
            file,
            spec,
            history: &history,
            sources,
            in_folder: self.in_folder,
            budget: &arguments.budget,
            hinge_on_nil_reads,
            usual_checker,
            weaker_levels: weaker_levels.flatten(),
        };
        arguments.output.verdicts(&subject, results, &mut report);
        for &condition in &arguments.condition.0 {
            if let Some(lack) = reading::lacks_for(condition, sources) {
                let message = format!("{}: {lack}", reading::shown(path));
                arguments.output.error(file.name, &[condition.name()], &message, &mut report);
            }
        }
        self.free(history);
        report
    }

    fn free<T>(&self, history: T) {
        if self.is_last {
            // The process is about to end, which frees millions of calls faster than dropping them.
            std::mem::forget(history);
        }
    }
}

fn holding_without_nil_reads<S: Builtin>(
    recording: Recording,
    checker: &Checker,
    conditions: &[Condition],
) -> Vec<Condition> {
    let Ok((spec, history)) = recording.without_nil_reads().decode_as::<S>() else {
        return Vec::new();
    };
    let results = checker.check_all(&spec, &history, conditions).into_iter();
    results.filter(|checked| checked.verdict.holds()).map(|checked| checked.condition).collect()
}
