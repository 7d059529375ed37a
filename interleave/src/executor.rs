//! Runs a program under the plans of a search.

use histcheck_runtime::search::Search;
use histcheck_runtime::{Cut, Cuts, Fault, Plan, Record};

use crate::session::Verdict;
use crate::symbols::Symbols;
use crate::{Binary, Detectors, Host};
use crate::{Deadline, Finding, Session, SessionSettings};

/// An execution costs about as much as this many events more than it has.
const OVERHEAD: u64 = 20;

/// Code that can be run again and again under the scheduler, and that judges each execution.
pub trait Program {
    type Failure: Failed;

    /// Runs once. It [makes](Session::found) what it finds of the session's last record.
    fn execute(
        &mut self,
        session: &mut Session<'_>,
        input: &Input<Self>,
        plan: &Plan,
    ) -> Result<(), Halt<Self::Failure>>;

    /// Comes before the executions of one input.
    fn begin_search(&mut self) {}

    /// Whether it passes over some executions in which threads are stuck.
    fn expects_stuck_threads(&self) -> bool {
        false
    }
}

/// What a program keeps of an execution that failed.
pub trait Failed: Clone {
    /// What the program is run on, such as a scenario.
    type Input;
    type Violation: Clone;

    fn input(&self) -> &Self::Input;
    fn finding(&self) -> &Finding<Self::Violation>;
}

pub(crate) type Input<P> = <<P as Program>::Failure as Failed>::Input;

/// An execution that failed.
#[derive(Clone)]
pub struct Found<F> {
    pub failure: F,
    /// A plan that repeats it.
    pub plan: Plan,
    pub record: Record,
    /// The fault that the finding is, if it is one.
    pub(crate) fault: Option<Fault>,
}

/// What ends a search early.
pub enum Halt<F> {
    Found(Box<Found<F>>),
    Unknown(String),
}

impl Session<'_> {
    /// The last execution, which followed `plan`, has failed so.
    pub fn found<F>(&self, failure: F, plan: &Plan) -> Halt<F> {
        let (record, fault) = (self.host.record().clone(), self.fault);
        Halt::Found(Box::new(Found { failure, plan: record.replay_of(plan), record, fault }))
    }
}

pub struct Executor<'a, P> {
    pub session: Session<'a>,
    pub program: P,
    pub tally: Tally,
    /// The state of the system's random numbers that each execution starts with, if they are not to
    /// go on from the last.
    pub(crate) entropy: Option<u64>,
    is_hasty: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub executions: u64,
    /// A measure of time that is the same in every run: about the number of events.
    pub work: u64,
    /// Whether any call took a step.
    pub has_stepped: bool,
    /// Whether the program spawned a thread.
    pub has_spawned: bool,
    /// Whether any [told its threads apart](Record::tells_threads_apart).
    pub tells_threads_apart: bool,
    /// What the executions have left out.
    pub cuts: Cuts,
}

impl<'a, P: Program> Executor<'a, P> {
    /// Does `work` on a new scheduler, or says why there can be none.
    pub fn run<T: Send>(
        settings: SessionSettings<'_>,
        program: P,
        work: impl FnOnce(&mut Executor<'_, P>) -> T + Send,
    ) -> Result<T, String>
    where
        P: Send,
    {
        Session::run(settings, |session| work(&mut Executor::new(session, program)))
    }

    /// One whose executions `host` makes, in a process of `binary`.
    pub fn on(host: &'a mut dyn Host, detectors: &Detectors, binary: Binary, program: P) -> Self {
        Self::new(Session::on(host, detectors, Symbols::new(binary, |_| false)), program)
    }

    fn new(session: Session<'a>, program: P) -> Self {
        Self { session, program, tally: Tally::default(), entropy: None, is_hasty: false }
    }

    /// Runs the plans of `search` while `goes_on`, and says whether they ran out.
    pub fn search(
        &mut self,
        input: &Input<P>,
        search: &mut dyn Search,
        deadline: Deadline,
        mut goes_on: impl FnMut(&Tally) -> bool,
    ) -> Result<bool, Halt<P::Failure>> {
        self.program.begin_search();
        while let Some(plan) = search.next_plan() {
            self.execute(input, plan)?;
            let record = self.session.host.record();
            // The program has passed over a failure, and the other schedules would mostly stop too.
            if record.stop.is_some() {
                self.session.cuts.add(Cut::KnownFinding);
                return Ok(true);
            }
            search.learn(record);
            if !goes_on(&self.tally) || deadline.has_passed() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Sets whether to take threads for stuck much sooner, at the risk of being wrong.
    pub(crate) fn set_hasty(&mut self, is_hasty: bool) {
        self.is_hasty = is_hasty;
        self.session.host.set_hasty(is_hasty);
    }

    pub fn execute(&mut self, input: &Input<P>, plan: &Plan) -> Result<(), Halt<P::Failure>> {
        let seeded = self.entropy.map(|state| Plan { entropy: Some(state), ..plan.clone() });
        let plan = seeded.as_ref().unwrap_or(plan);
        // Making sure of a deadlock takes long, and one that is passed over comes up again and again.
        if !self.is_hasty && self.program.expects_stuck_threads() {
            self.set_hasty(true);
            let ended = self.execute_until_sure(input, plan);
            self.set_hasty(false);
            if ended.is_ok() {
                return ended;
            }
        }
        self.execute_until_sure(input, plan)
    }

    fn execute_until_sure(
        &mut self,
        input: &Input<P>,
        plan: &Plan,
    ) -> Result<(), Halt<P::Failure>> {
        loop {
            let ended = self.program.execute(&mut self.session, input, plan);
            let verdict = match ended {
                Ok(()) => Verdict::Holds,
                Err(Halt::Found(_)) => Verdict::Violated,
                Err(Halt::Unknown(_)) => Verdict::Unknown,
            };
            if !self.session.deserves_another_try(verdict) {
                self.tally.count(self.session.host.record());
                return ended;
            }
        }
    }
}

impl Tally {
    fn count(&mut self, record: &Record) {
        self.executions += 1;
        // Other tests may change what the standard library's own code does.
        let own_events = record.events.iter().filter(|event| !event.is_standard).count();
        self.work += own_events as u64 + OVERHEAD;
        self.cuts |= record.cuts;
        self.has_stepped = self.has_stepped || record.has_step_in_a_call();
        self.has_spawned |= record.has_spawned;
        self.tells_threads_apart |= record.tells_threads_apart;
    }
}
