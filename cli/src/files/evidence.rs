//! The files that `check` writes: witnesses, cores and pages.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use histcheck::format::write_file;

use super::file_report::FileReport;
use super::paths::Paths;
use super::reading;

pub type Writer<'a> = Box<dyn Fn(&mut dyn Write) -> io::Result<()> + 'a>;

/// What can be written for one history.
pub struct Evidence<'a> {
    pub witness: Option<Writer<'a>>,
    pub core: Option<Writer<'a>>,
    pub page: Option<Writer<'a>>,
}

impl Paths {
    /// Writes the files that were asked for by name, and says why any was not.
    pub fn write_all(&self, evidence: &Evidence<'_>, report: &mut FileReport) {
        let lacks = [
            (&self.witness, evidence.witness.is_none(), "no condition was found to hold"),
            (&self.core, evidence.core.is_none(), "no violation was found"),
        ];
        for (path, is_lacking, why) in lacks {
            if let (Some(path), true) = (path, is_lacking) {
                report.stderr += &format!("{} was not written: {why}\n", reading::shown(path));
            }
        }
        self.clone().write(evidence, report);
    }

    /// Writes the evidence that there is, with a page only for a violation. Gives what was written.
    pub fn write_found(&self, evidence: &Evidence<'_>, report: &mut FileReport) -> Self {
        let page = self.page.clone().filter(|_| evidence.core.is_some());
        Self { page, ..self.clone() }.write(evidence, report)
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

    fn write(self, evidence: &Evidence<'_>, report: &mut FileReport) -> Self {
        Self {
            witness: save(self.witness, evidence.witness.as_ref(), report),
            core: save(self.core, evidence.core.as_ref(), report),
            page: save(self.page, evidence.page.as_ref(), report),
        }
    }
}

/// Gives the path back if the file was written.
fn save(
    path: Option<PathBuf>,
    write: Option<&Writer<'_>>,
    report: &mut FileReport,
) -> Option<PathBuf> {
    let (path, write) = path.zip(write)?;
    let Err(error) = write_file(&path, write) else { return Some(path) };
    report.error(&error.to_string());
    None
}
