//! Conditions that are shown to hold while a file's calls are still packed.

use std::path::Path;

use histcheck::format::Recording;
use histcheck::internal::{Compact, Tables, isolation};
use histcheck::{Checked, Checker, Condition};

use super::coverage::Coverage;
use super::file_report::FileReport;
use super::findings::ReadFile;
use super::present::Output;
use super::verdict_text::{self, PendingCall};
use crate::exit::Status;

impl Output {
    /// `None` says nothing of the history. It must then be decoded, as it must for any file to be written.
    pub fn confirm(
        &self,
        file: &ReadFile<'_>,
        recording: &Recording,
        checker: &Checker,
        conditions: &[Condition],
    ) -> Option<FileReport> {
        // The results of pending calls are known only to a specification.
        (!self.wants_evidence() && !self.pending).then_some(())?;
        if let Some(results) = recording.confirm(checker, conditions) {
            let coverage = Coverage::of_threadless(recording.call_count());
            return Some(self.confirmed(file, &results, &coverage));
        }
        let (all, sources) = recording.transactions()?;
        let results =
            isolation::confirm((&all, sources.tables().lines.len()), checker, conditions)?;
        let coverage = Coverage::of_fates(all.fates());
        let mut report = self.confirmed(file, &results, &coverage);
        let witness = results.first()?.verdict.witness()?;
        if file.is_alone && !self.json && !witness.extension().is_empty() {
            let call = |&(invoked, ()): &(usize, ())| {
                let (thread, op) = all.described(all.invoked_by(invoked)?);
                Some(PendingCall { thread, op, result: None, invoked })
            };
            let calls = Vec::from_iter(witness.extension().iter().filter_map(call));
            report.stdout += "\n";
            report.stdout += &verdict_text::pending_calls(
                &calls,
                (&coverage, witness.condition()),
                &sources,
                false,
            );
        }
        Some(report)
    }

    fn confirmed<Ret>(
        &self,
        file: &ReadFile<'_>,
        results: &[Checked<Ret>],
        coverage: &Coverage,
    ) -> FileReport {
        let stdout = match self.json {
            true => results.iter().map(|it| format!("{}\n", file.json(it, coverage))).collect(),
            false => file.heading(results, coverage, &[]),
        };
        let mut report =
            FileReport { stdout, status: Some(Status::Holds), ..FileReport::default() };
        report.warn(Path::new(file.name), results.iter().find_map(|it| file.warning(it, coverage)));
        report
    }
}
