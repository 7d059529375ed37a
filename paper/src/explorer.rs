//! The entry point: each question about a system, asked within a budget.

use std::time::Duration;

use super::budget::{ExplorerBudget, ExplorerMeter};
use super::models::{Abstract, Canonical};
use super::observation::trace_set::Explored;
use super::property::judge;
use super::property::progress;
use super::property::refine;
use super::property::simulate;
use super::report::Claim;
use super::system::general_client::Alphabet;
use super::{Callable, Client, ClientError, Direction, Exhausted, GeneralClient, Judgement, Model};
use super::{Refinement, Report, System, Traces};
use histcheck_core::internal::MaxMemory;
use histcheck_core::{Condition, Spec};
use histcheck_text::english::plain_count;

/// Explores systems within a budget of time, memory and states. Each question gets all of it.
///
/// If the states run out, a violation among those that were reached is still reported, though it
/// may not be the shortest. See the [module](super) for an example.
#[derive(Clone, Debug)]
pub struct Explorer {
    pub(super) budget: ExplorerBudget,
}

impl Default for Explorer {
    fn default() -> Self {
        Self::new()
    }
}

impl Explorer {
    /// An explorer with 60 seconds, 4 GiB, and two million states for each system. Like a
    /// [`Checker`](histcheck_core::Checker::new), it takes less memory where there is no room for that.
    pub fn new() -> Self {
        let bytes = MaxMemory::AtMost(4 << 30).bytes();
        Self { budget: ExplorerBudget { time: Duration::from_secs(60), bytes, states: 2_000_000 } }
    }

    /// Sets the time for each question.
    #[must_use]
    pub fn timeout(self, time: Duration) -> Self {
        Self { budget: ExplorerBudget { time, ..self.budget } }
    }

    /// Sets the bytes that a question may hold. A model's states are sized by what they hash.
    #[must_use]
    pub fn max_memory(self, bytes: usize) -> Self {
        Self { budget: ExplorerBudget { bytes, ..self.budget } }
    }

    /// Sets how many states of one system may be expanded.
    #[must_use]
    pub fn max_states(self, states: usize) -> Self {
        Self { budget: ExplorerBudget { states, ..self.budget } }
    }

    /// The complete observable traces of `system`.
    ///
    /// # Errors
    ///
    /// If a budget runs out first.
    pub fn traces<'a>(&self, system: impl Into<System<'a>>) -> Result<Traces, Exhausted> {
        let meter = ExplorerMeter::start(self.budget);
        Explored::new(system.into(), &meter).all_traces(&meter)
    }

    /// Whether `client` has only traces with `model` that it has with the abstract object.
    ///
    /// # Errors
    ///
    /// If the client does not fit the model, or can abort even with the abstract object.
    pub fn refine<M>(&self, client: &Client, model: &M) -> Result<Refinement, ClientError>
    where
        M: Model<Spec: Callable>,
    {
        let specified = Abstract::new(model.spec());
        let subject =
            format!("every run of this client's {}", plain_count(client.threads.len(), "thread"));
        let meter = ExplorerMeter::start(self.budget);
        refine::decide(client.using(&specified)?, client.using(model)?, &subject, &meter)
    }

    /// Whether every complete trace of `concrete` is one of `specified`'s.
    ///
    /// # Errors
    ///
    /// If `specified` has a client that can abort.
    ///
    /// # Panics
    ///
    /// If the systems' observable variables differ in name or order.
    pub fn refine_system<'a>(
        &self,
        specified: impl Into<System<'a>>,
        concrete: impl Into<System<'a>>,
    ) -> Result<Refinement, ClientError> {
        refine::decide(
            specified.into(),
            concrete.into(),
            "every run",
            &ExplorerMeter::start(self.budget),
        )
    }

    /// Whether every history of `model` under `client`, prefixes included, satisfies `condition`.
    ///
    /// ```
    /// use histcheck::Condition::{Lin, Sc};
    /// use histcheck::action::{Explorer, GeneralClient, models::ScStack};
    /// use histcheck::spec::StackOp::{Pop, Push};
    ///
    /// let client = GeneralClient::new([Push(1), Pop]).calls(3);
    /// assert!(Explorer::new().judge(&ScStack::new(), &client, Sc).report.holds());
    /// assert!(Explorer::new().judge(&ScStack::new(), &client, Lin).report.is_violated());
    /// ```
    pub fn judge<M: Model>(
        &self,
        model: &M,
        client: &GeneralClient<<M::Spec as Spec>::Op>,
        condition: Condition,
    ) -> Judgement<<M::Spec as Spec>::Op, <M::Spec as Spec>::Ret> {
        judge::decide(model, client, condition, &ExplorerMeter::start(self.budget))
    }

    /// Whether `model` has minimal progress under `client`: however pending calls are scheduled,
    /// one of them returns. The report also has its [class](Report::progress). See [`GeneralClient`] for an example.
    pub fn progress<M: Model>(
        &self,
        model: &M,
        client: &GeneralClient<<M::Spec as Spec>::Op>,
    ) -> Report {
        let meter = ExplorerMeter::start(self.budget);
        let graph = client.explore(model, &mut Alphabet::new(), &meter);
        let claim = Claim {
            holds: "minimal progress: under any schedule, some pending call returns",
            violated: "no minimal progress",
        };
        let bounds =
            client.bounds(&model.spec(), format_args!("{}", plain_count(graph.len(), "state")));
        let mut report = Report::new(progress::decide(&graph), claim, bounds, graph.len());
        report.progress = progress::class(&graph, meter.deadline);
        report
    }

    /// Whether there is a simulation between `model` and the canonical object, under `client`.
    ///
    /// ```
    /// use histcheck::action::Direction::{Backward, Forward};
    /// use histcheck::action::{Explorer, GeneralClient, models::LazyStack};
    /// use histcheck::spec::StackOp::{Pop, Push};
    ///
    /// let client = GeneralClient::new([Push(1), Push(2), Pop]);
    /// assert!(Explorer::new().simulate(&LazyStack::new(), &client, Forward).is_violated());
    /// assert!(Explorer::new().simulate(&LazyStack::new(), &client, Backward).holds());
    /// ```
    pub fn simulate<M: Model>(
        &self,
        model: &M,
        client: &GeneralClient<<M::Spec as Spec>::Op>,
        direction: Direction,
    ) -> Report {
        let meter = ExplorerMeter::start(self.budget);
        let mut alphabet = Alphabet::new();
        let concrete = client.explore(model, &mut alphabet, &meter);
        let canonical = client.explore(&Canonical::new(model.spec()), &mut alphabet, &meter);
        let search = simulate::decide(&concrete, &canonical, direction, &meter);
        let kind = if direction == Direction::Forward { "forward" } else { "backward" };
        let claim = Claim {
            holds: &format!("there is a {kind} simulation to the canonical object"),
            violated: &format!("no {kind} simulation"),
        };
        let (ours, theirs) = (plain_count(concrete.len(), "state"), canonical.len());
        let bounds = client.bounds(&model.spec(), format_args!("{ours} against {theirs}"));
        Report::new(search, claim, bounds, concrete.len())
    }
}
