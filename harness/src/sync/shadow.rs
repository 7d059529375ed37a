//! Finds data races on one piece of plain memory, and reports them with the user's lines.

use std::fmt;
use std::sync::Mutex;

use histcheck_interleave::lock;
use histcheck_interleave::trace::Source;
use histcheck_runtime::memory::{Plain, Touch};

use crate::Finding;
use crate::loom_driver::bounds::End;
use crate::loom_driver::context;
use crate::loom_driver::journal::Site;

#[derive(Clone, Copy, Debug)]
pub(super) struct Use {
    pub verb: &'static str,
    pub site: Site,
    /// Its step in the journal.
    pub entry: Option<usize>,
}

impl fmt::Display for Use {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} at {}", self.verb, Source::from(self.site))
    }
}

#[derive(Debug, Default)]
pub(super) struct Shadow(Mutex<Plain<Use>>);

impl Shadow {
    /// Memory that the running thread has just initialised.
    pub fn new(site: Site) -> Self {
        let shadow = Self::default();
        shadow.touch(context::thread(), true, Use { verb: "initialisation", site, entry: None });
        shadow
    }

    /// Ends the exploration if this use races with an earlier one.
    pub fn touch(&self, thread: usize, writes: bool, later: Use) {
        let touch = Touch { thread, writes, is_atomic: false, bytes: u8::MAX, site: later };
        let rival = context::with(|execution| {
            let (mut touches, clock) = (lock(&self.0), execution.memory.tick(thread));
            let rival = touches.rival(&touch, clock);
            touches.add(touch, clock);
            rival
        });
        let Some(Touch { site: earlier, .. }) = rival else { return };
        for (own, other) in [(earlier, later), (later, earlier)] {
            if let Some(entry) = own.entry {
                context::with(|execution| {
                    execution.journal.blame(entry, format!("races with {other}"))
                });
            }
        }
        let message = format!("nothing orders {earlier} before another thread makes {later}");
        context::end(End::Failed(Finding::DataRace(message)));
    }
}
