//! The life of an object in one execution under the scheduler.

use std::mem::ManuallyDrop;
use std::sync::Mutex;

use histcheck_interleave::{lock, panics};
use histcheck_runtime::{Aide, Execution, watched};

use crate::Finding;
use crate::subject::{AnyHandle, Erased};

/// Whether a source file is of this crate. The bundled objects are tested as any others are.
pub(crate) fn is_harness(file: &str) -> bool {
    let within = file.strip_prefix(concat!(env!("CARGO_MANIFEST_DIR"), "/src/"));
    within.is_some_and(|file| !file.starts_with("objects/"))
}

/// Makes a fresh object, lends its handles to `work`, and drops it.
///
/// Gives `None` if it ends early. The object is then leaked, as dropping it may hang or crash.
pub(crate) fn with_fresh(
    subject: &Erased,
    threads: usize,
    execution: &mut Execution<'_>,
    finding: &Mutex<Option<Finding>>,
    work: impl FnOnce(&mut Execution<'_>, &[Mutex<&mut AnyHandle>]) -> Option<()>,
) -> Option<()> {
    let object = Mutex::new(ManuallyDrop::new(Vec::new()));
    serial(execution, 0, finding, || {
        let mut handles = Vec::new();
        watched(&mut || handles = subject.handles(threads));
        **lock(&object) = handles;
    })?;
    work(execution, &Vec::from_iter(lock(&object).iter_mut().map(Mutex::new)))?;
    serial(execution, 0, finding, || {
        let mut handles = std::mem::take(&mut **lock(&object));
        watched(&mut || handles = Vec::new());
    })
}

/// Has one thread do `work`. Gives `None` if the execution is given up, or there is a finding.
pub(super) fn serial(
    execution: &mut Execution<'_>,
    thread: usize,
    finding: &Mutex<Option<Finding>>,
    work: impl Fn() + Sync,
) -> Option<()> {
    execution.serial(thread, &|| panics::catch_into(finding, &work)).ok()?;
    lock(finding).is_none().then_some(())
}

/// The same for several threads at once. See [`Execution::parallel`].
pub(crate) fn parallel(
    execution: &mut Execution<'_>,
    threads: &[usize],
    is_timed: bool,
    finding: &Mutex<Option<Finding>>,
    aide: Option<Aide<'_>>,
    work: impl Fn(usize) + Sync,
) -> Option<()> {
    let catching = |thread| panics::catch_into(finding, || work(thread));
    execution.parallel(threads, is_timed, &catching, aide).ok()?;
    lock(finding).is_none().then_some(())
}
