//! What all the searches of one check have in common: above all, their memory.
//!
//! Each search is *charged* its own estimate of its size. The size of a user's states, and what the
//! allocator adds, can only be guessed, so the growth of the process is measured as well.
//!
//! Each atomic here stands alone and guards no other data, so all are Relaxed.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::{Checker, memory};

/// Other threads allocate too, so the searches are blamed for no more than this many times their
/// charges.
const MOST_UNDERESTIMATED: usize = 16;

/// The sum of all that any checker has been charged. Like [`Charges::ever`], it may wrap round.
static EVER_CHARGED: AtomicUsize = AtomicUsize::new(0);

/// The charges of a checker and its clones.
#[derive(Default)]
pub(in crate::check) struct Charges {
    now: AtomicUsize,
    /// With no refunds.
    ever: AtomicUsize,
}

/// How things stood when the process was first measured.
struct Baseline {
    /// The size of the process without the searches.
    resident: usize,
    /// What this checker, and all checkers, had ever been charged.
    ever_charged: [usize; 2],
}

pub(in crate::check) struct Account<'a> {
    pub(super) checker: &'a Checker,
    has_searched: AtomicBool,
    max_memory: OnceLock<usize>,
    baseline: OnceLock<Baseline>,
    peak_resident: AtomicUsize,
}

impl<'a> Account<'a> {
    pub fn new(checker: &'a Checker) -> Self {
        Self {
            checker,
            has_searched: AtomicBool::new(false),
            max_memory: OnceLock::new(),
            baseline: OnceLock::new(),
            peak_resident: AtomicUsize::new(0),
        }
    }

    pub(super) fn note_search(&self) {
        self.has_searched.store(true, Relaxed);
    }

    /// Whether any engine so far has been more than a pass.
    pub fn has_searched(&self) -> bool {
        self.has_searched.load(Relaxed)
    }

    /// The system is asked only once a search needs to know, and the history is in memory by then.
    pub(super) fn max_memory(&self) -> usize {
        *self.max_memory.get_or_init(|| self.checker.max_memory.bytes())
    }

    /// Whether the charges are still within the limit.
    pub(super) fn charge(&self, bytes: usize) -> bool {
        EVER_CHARGED.fetch_add(bytes, Relaxed);
        self.checker.charges.ever.fetch_add(bytes, Relaxed);
        self.checker.charges.now.fetch_add(bytes, Relaxed) + bytes <= self.max_memory()
    }

    pub(super) fn refund(&self, bytes: usize) {
        self.checker.charges.now.fetch_sub(bytes, Relaxed);
    }

    /// Whether the searches have grown the process nearly to the limit, and are growing it still. The
    /// rest is for the time until each has noticed. An allocator keeps what a search has freed, and
    /// another is welcome to that.
    pub(super) fn is_outgrown(&self) -> bool {
        let charged = self.checker.charges.now.load(Relaxed);
        let Some(resident) = memory::resident() else { return false };
        let ever_charged = [&self.checker.charges.ever, &EVER_CHARGED].map(|it| it.load(Relaxed));
        let baseline = (self.baseline)
            .get_or_init(|| Baseline { resident: resident.saturating_sub(charged), ever_charged });
        // Other checkers, as in tests that run side by side, take their share of the growth.
        let [own, all] = [0, 1].map(|it| ever_charged[it].wrapping_sub(baseline.ever_charged[it]));
        let share = own as f64 / all.max(1) as f64;
        let growth = (resident.saturating_sub(baseline.resident) as f64 * share) as usize;
        self.peak_resident.fetch_max(resident, Relaxed) < resident
            && growth.min(charged.saturating_mul(MOST_UNDERESTIMATED)) > self.max_memory() / 16 * 15
    }
}
