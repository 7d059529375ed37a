//! Stands in for the scheduler on a platform that has none.

use std::convert::Infallible;
use std::marker::PhantomData;

use crate::{Aide, Plan, Record, Settings, Site, Stopped};

/// Why a build has no scheduler, and what to do.
pub const NO_HOOKS: &str = "the scheduler needs x86-64 or aarch64 Linux with glibc; use `stress` or `explore` here, or \
    run `cargo histcheck test` in a Linux container";

/// Cannot be made here.
#[derive(Debug)]
pub struct Scheduler(Infallible);

/// Cannot be made here.
#[derive(Debug)]
pub struct Execution<'a>(Infallible, PhantomData<&'a ()>);

#[expect(missing_docs, reason = "the real scheduler has them")]
impl Scheduler {
    pub fn run(_: Settings, _: &mut (dyn FnMut(&mut Self) + Send)) -> Result<(), String> {
        Err(NO_HOOKS.into())
    }

    pub fn begin(&mut self, _: &Plan, _: usize) -> Execution<'_> {
        match self.0 {}
    }

    pub fn record(&self) -> &Record {
        match self.0 {}
    }

    pub fn set_hasty(&mut self, _: bool) {}

    pub fn run_alone(&mut self) -> bool {
        match self.0 {}
    }

    pub fn allow_races_at(&mut self, _: Site) {}

    pub fn look_for(&mut self, _: bool, _: bool) {}
}

#[expect(missing_docs, reason = "the real scheduler has them")]
impl Execution<'_> {
    pub fn serial(&mut self, _: usize, _: &(dyn Fn() + Sync)) -> Result<(), Stopped> {
        match self.0 {}
    }

    pub fn parallel(
        &mut self,
        _: &[usize],
        _: bool,
        _: &(dyn Fn(usize) + Sync),
        _: Option<Aide<'_>>,
    ) -> Result<(), Stopped> {
        match self.0 {}
    }

    pub fn warm_up(&mut self, _: &mut dyn FnMut(&mut Self)) {}

    pub fn find_leaks(&mut self, _: &[std::ops::Range<usize>]) {}

    pub fn end(self) {}
}

/// Is never reached here.
pub fn call(_: &mut dyn FnMut(), work: &mut dyn FnMut()) {
    work();
}

/// Is never reached here.
pub fn cancels() -> bool {
    false
}

/// Takes none here.
pub fn note_panic(_: &dyn Fn() -> String) -> bool {
    false
}

/// Only runs `work` here.
pub fn enter_object(work: &mut dyn FnMut()) {
    work();
}

/// Is never reached here.
pub fn watched(work: &mut dyn FnMut()) {
    work();
}

/// Is never reached here.
pub fn pass_gate(_: usize) {}

/// Is never reached here.
pub fn rest() {}

/// Is never reached here.
pub fn rouse(_: usize) {}

/// Is never reached here.
pub fn load_address() -> usize {
    0
}

/// No thread is here.
pub fn is_scheduled() -> bool {
    false
}

/// No test is scheduled here.
pub fn leave_test() {}

/// No process is a server here.
pub fn serve_closure(_: u32, _: &(dyn Fn() + Sync)) -> bool {
    false
}

/// Is never reached here.
pub fn is_starving_another() -> bool {
    false
}
