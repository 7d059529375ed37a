//! Where executions are made: in this process, or in a test's own.

use std::any::Any;

use histcheck_runtime::{Record, Scheduler, Site};

/// What a search needs of a [`Scheduler`], whose methods these are. Only a program starts an execution.
pub trait Host: Any {
    fn record(&self) -> &Record;

    fn set_hasty(&mut self, is_hasty: bool);

    fn look_for(&mut self, races: bool, use_after_free: bool);

    fn allow_races_at(&mut self, site: Site);

    /// Whether an execution that is given up leaves threads behind for good.
    fn loses_threads(&self) -> bool {
        false
    }

    fn run_alone(&mut self) -> bool {
        false
    }
}

impl Host for Scheduler {
    fn loses_threads(&self) -> bool {
        true
    }

    fn record(&self) -> &Record {
        self.record()
    }

    fn set_hasty(&mut self, is_hasty: bool) {
        self.set_hasty(is_hasty);
    }

    fn look_for(&mut self, races: bool, use_after_free: bool) {
        self.look_for(races, use_after_free);
    }

    fn allow_races_at(&mut self, site: Site) {
        self.allow_races_at(site);
    }

    fn run_alone(&mut self) -> bool {
        self.run_alone()
    }
}
