//! Deciding a condition for a history.
//!
//! An *engine* is an algorithm that decides a condition for some kind of history. It looks for a
//! *run*: the calls one at a time, with the results that they gave, in an order that the condition
//! keeps. A run is *legal* if the specification allows it. It has every returned call, no failed
//! one, and any of the pending ones. An engine gives a run, or the budget that ran out, or a
//! *refutation*: the answer that there is no run, with the *suspects* at which it got stuck.
//!
//! A *monitor* is an engine for one data type that never backtracks, and a *search* one that does.
//! Most work on a built-in type's *shape*, in which *lowering* has made each call an *act* on small
//! integers. The engines share these words:
//!
//! | word | meaning |
//! |---|---|
//! | collection | A stack, a queue, a deque or a priority queue |
//! | add, removal | A push, enqueue or insert; a pop, dequeue or poll |
//! | peek | A read of the value that would come out next |
//! | empty result | A removal or a peek that found nothing |
//! | cell | What holds one value: a register, a map's key, a set's member or a lock |
//! | swap | A call that finds one value in a cell and leaves another |
//! | distinct values | No value is added or written twice |
//! | initial adds | Made-up calls that build the initial state, and precede all others |
//! | stretch | The calls between two quiescent points |
//! | bounded concurrency | Only a fixed number of calls run at once |
//!
//! [`timeline`] defines slots and spans, [`program_order`] chains, and [`budget`] passes and
//! thresholds.
//!
//! [`timed`] decides lin and qc, and [`sc`] the third, within the shares of the budget that
//! [`conditions`] gives them. Each picks, for a [`subhistory`], a [`monitor`] if one takes it and a
//! [`search`] if not. [`timeouts`] may give them an easier history first.
//!
//! An engine's file opens with its idea, an example, why its runs are legal and its refutations
//! sound, its cost and its source. `tests/engines/worked_examples.rs` checks the examples.

mod budget;
mod by_value;
mod conditions;
mod count_bounds;
mod dependency_order;
mod monitor;
pub(crate) mod packed;
mod partition;
mod program_order;
mod queue_visits;
mod repair;
mod result;
mod sc;
mod search;
mod subhistory;
mod timed;
mod timeline;
mod timeouts;
mod verdict;
mod write_orders;

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use search::survey::{Survey, SurveyRequest};
pub(crate) use verdict::Doubted;
pub use verdict::{Checked, Limit, Unknown, Verdict, Violation};
pub(crate) use write_orders::Placing;

use crate::deadline::Late;
use crate::memory::MaxMemory;
use crate::spec::HistoryOf;
use crate::witness::verify_by;
use crate::{Condition, Spec, Witness};
use budget::{Account, Budget, Charges};
use result::{Run, Stop, or_late};

/// Gives the value of a threshold by its name, or `None` to leave it as it is.
type Lowered = dyn Fn(&str) -> Option<u8> + Send + Sync;

/// Checks histories within a budget of time and memory.
///
/// With the default feature `parallel`, work is spread over the current
/// [rayon](https://docs.rs/rayon) thread pool.
///
/// ```
/// use std::time::Duration;
///
/// use histcheck::spec::{Register, RegisterOp::*};
/// use histcheck::{Checker, Condition, History};
///
/// let mut history = History::new();
/// history.call(1, Write(1), ())?.call(2, Read, Some(0))?;
/// let checker = Checker::new().timeout(Duration::from_secs(10)).max_memory(1 << 30);
/// let checked = checker.check_all(&Register::new(0), &history, Condition::ALL);
/// let verdicts: Vec<_> = checked.iter().map(|checked| checked.verdict.name()).collect();
/// assert_eq!(verdicts, ["violated", "holds", "violated"]);
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone)]
pub struct Checker {
    pub(crate) timeout: Duration,
    pub(crate) max_memory: MaxMemory,
    pub(crate) wants_second_opinion: bool,
    charges: Arc<Charges>,
    observer: Option<Arc<dyn Fn(usize, usize) + Send + Sync>>,
    lowered: Option<Arc<Lowered>>,
}

impl fmt::Debug for Checker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Checker");
        fields.field("timeout", &self.timeout).field("max_memory", &self.max_memory);
        fields.finish_non_exhaustive()
    }
}

impl Default for Checker {
    fn default() -> Self {
        Self::new()
    }
}

impl Checker {
    /// A checker with 60 seconds for each history, and 4 GiB. On Linux it takes less if the machine,
    /// the process's control group or its `ulimit` leaves no room for that.
    pub fn new() -> Self {
        Self {
            timeout: Duration::from_secs(60),
            max_memory: MaxMemory::AtMost(4 << 30),
            wants_second_opinion: true,
            charges: Arc::default(),
            observer: None,
            lowered: None,
        }
    }

    /// Sets the time for each history. Lowering and the monitors stop then too, unless the history
    /// is so short that they take only milliseconds.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets the bytes that searches may hold, beyond the history itself. Checks that run at the
    /// same time on this checker and its clones share them.
    #[must_use]
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { max_memory: MaxMemory::Given(bytes), ..self }
    }

    /// Sets whether a verdict gets a second opinion, as it does by default. A search's witness then
    /// goes through [`verify`](crate::verify), and a refutation is put to a plain search, for up to
    /// 30 ms or a sixteenth of the check's time. If either disagrees, the verdict is unknown.
    #[must_use]
    pub fn second_opinion(self, is_wanted: bool) -> Self {
        Self { wants_second_opinion: is_wanted, ..self }
    }

    /// Has long searches report, now and then, how many calls they have put in order, and of how
    /// many.
    #[must_use]
    pub fn on_progress(self, observer: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// For histcheck's own tests: replaces the numbers that say when each tactic starts.
    #[doc(hidden)]
    #[must_use]
    pub fn lower_thresholds(
        self,
        lowered: impl Fn(&str) -> Option<u8> + Send + Sync + 'static,
    ) -> Self {
        Self { lowered: Some(Arc::new(lowered)), ..self }
    }

    /// The engines' verdict, in which a refutation has had no second opinion.
    pub(crate) fn decide<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        condition: Condition,
    ) -> Verdict<S::Ret> {
        self.decide_all(spec, history, &[condition]).remove(0).verdict
    }

    /// The same for each of several conditions.
    pub(crate) fn decide_all<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        conditions: &[Condition],
    ) -> Vec<Checked<S::Ret>> {
        let (started, calls, account) = (Instant::now(), history.calls.len(), Account::new(self));
        let whole = Budget::start(&account);
        let attempt = |condition: Condition, suspects: &[u32], budget: Budget<'_>| {
            let (engine, found) = timeouts::decide(spec, history, budget, &|history, budget| {
                or_late(match condition {
                    Condition::Lin => timed::lin(spec, history, budget),
                    Condition::Sc => sc::decide(spec, history, suspects, budget),
                    Condition::Qc => timed::qc(spec, history, budget),
                })
            });
            let mut verdict = verdict::<S>(history, condition, found);
            // Verifying would add half to the time of a monitor, which has no tactics to get wrong.
            if let Verdict::Holds(witness) = &verdict
                && (self.wants_second_opinion && account.has_searched()
                    || cfg!(any(debug_assertions, histcheck)))
            {
                match verify_by(spec, history, witness, whole.deadline) {
                    Ok(Ok(())) => {}
                    Ok(Err(_)) => verdict = Verdict::Unknown(Unknown::doubting(Doubted::Witness)),
                    Err(Late) => verdict = Verdict::Unknown(Unknown::late(calls)),
                }
            }
            Checked { condition, verdict, engine, elapsed: started.elapsed() }
        };
        conditions::decide(conditions, calls, whole.for_calls(calls), &attempt)
    }
}

fn verdict<S: Spec>(
    history: &HistoryOf<S>,
    condition: Condition,
    found: Result<Run<S::Ret>, Stop>,
) -> Verdict<S::Ret> {
    match found {
        Ok(Run { order, results }) => {
            Verdict::Holds(Witness::from_order(condition, history, &order, results))
        }
        Err(Stop::Refuted(mut suspects)) => {
            suspects.sort_unstable();
            suspects.dedup();
            Verdict::Violated(Violation {
                condition,
                refuted: condition,
                suspects,
                is_confirmed: false,
            })
        }
        Err(Stop::OutOfBudget(unknown)) => Verdict::Unknown(unknown),
        Err(Stop::Late) => Verdict::Unknown(Unknown::late(history.calls.len())),
        Err(Stop::Paused { .. }) => {
            unreachable!("whoever limits an attempt's effort takes its pause")
        }
    }
}
