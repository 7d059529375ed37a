//! The files that `check` writes: witnesses, cores and pages.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use histcheck::Spec;
use histcheck::format::{write_file, write_witness};
use histcheck::report::Page;

use super::file_report::FileReport;
use super::findings::Findings;
use super::paths::Paths;
use super::reading;

impl Paths {
    /// Writes the files that were asked for by name, and says why any was not.
    pub fn write_all<S: Spec>(&self, findings: &Findings<'_, S>, report: &mut FileReport) {
        let lacks = [
            (&self.witness, findings.witness().is_none(), "no condition was found to hold"),
            (&self.core, findings.explanations.is_empty(), "no violation was found"),
        ];
        for (path, is_lacking, why) in lacks {
            if let (Some(path), true) = (path, is_lacking) {
                report.stderr += &format!("{} was not written: {why}\n", reading::shown(path));
            }
        }
        self.clone().write(findings, report);
    }

    /// Writes the evidence that there is, with a page only for a violation. Gives what was written.
    pub fn write_found<S: Spec>(
        &self,
        findings: &Findings<'_, S>,
        report: &mut FileReport,
    ) -> Self {
        let page = self.page.clone().filter(|_| !findings.explanations.is_empty());
        Self { page, ..self.clone() }.write(findings, report)
    }

    /// Removes the files of an earlier run that this one has not replaced, as they may contradict it.
    pub fn remove_stale(&self, report: &mut FileReport) {
        let written = std::mem::take(&mut report.written);
        for (_, path) in self.named().filter(|own| written.named().all(|new| new != *own)) {
            match fs::remove_file(path) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    report.error(&format!("cannot remove {}: {error}", reading::shown(path)));
                }
                _ => {}
            }
        }
    }

    fn write<S: Spec>(self, findings: &Findings<'_, S>, report: &mut FileReport) -> Self {
        let Findings { subject, results, explanations, .. } = findings;
        let (spec, history, sources) = (subject.spec, subject.history, subject.sources);
        let witness = self.witness.zip(findings.witness()).and_then(|(path, witness)| {
            save(path, report, |out| write_witness(spec, history, witness, out))
        });
        let core = self.core.zip(explanations.first()).and_then(|(path, explanation)| {
            save(path, report, |out| explanation.write_core(Some(sources), out))
        });
        let page = self.page.and_then(|path| {
            let page = Page::new(spec, history).title(subject.file.name).sources(sources);
            let page =
                results.iter().fold(page, |page, it| page.verdict(it.condition, &it.verdict));
            let page = explanations.iter().fold(page, Page::explanation);
            save(path, report, |out| page.write(out))
        });
        Self { witness, core, page }
    }
}

/// Gives the path back if the file was written.
fn save(
    path: PathBuf,
    report: &mut FileReport,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Option<PathBuf> {
    let Err(error) = write_file(&path, write) else { return Some(path) };
    report.error(&error.to_string());
    None
}
