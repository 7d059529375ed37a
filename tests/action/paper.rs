//! The paper's examples and theorems, on its own clients.

use histcheck::Condition::{self, Lin, Qc, Sc};
use histcheck::action::Direction::{Backward, Forward};
use histcheck::action::models::{
    Abstract, Canonical, LazyStack, LivelockStack, QcStack, ScStack, Treiber,
};
use histcheck::action::{Ending, Explorer, Flaw, GeneralClient, Model, Report, Trace};
use histcheck::spec::StackOp::{Peek, Pop, Push};
use histcheck::spec::{Mutex, Reply, Stack};
use histcheck::{History, check};

use super::{pushes_and_pops, refine, sample};

fn conditions_met(model: &impl Model<Spec = Stack<i64>>) -> Vec<Condition> {
    let clients = [pushes_and_pops(), GeneralClient::new([Push(1), Pop, Peek]).threads(3).calls(3)];
    let is_met = |condition: &Condition| {
        clients.iter().all(|client| {
            let judgement = Explorer::new().judge(model, client, *condition);
            match judgement.violating {
                Some(history) => assert!(check(&Stack::new(), &history, *condition).is_violated()),
                None => assert!(judgement.report.holds(), "{}", judgement.report),
            }
            judgement.report.holds()
        })
    };
    Condition::ALL.iter().copied().filter(is_met).collect()
}

fn flaw(report: &Report) -> Option<Flaw> {
    assert!(report.holds() || report.is_violated(), "{report}");
    report.counterexample().map(|run| run.flaw())
}

/// What is wrong with the model's progress, its forward simulation and its backward one.
fn flaws(model: &impl Model<Spec = Stack<i64>>) -> [Option<Flaw>; 3] {
    let (explorer, client) = (Explorer::new(), GeneralClient::over(&Stack::new(), 2));
    let simulate = |direction| explorer.simulate(model, &client, direction);
    [explorer.progress(model, &client), simulate(Forward), simulate(Backward)].each_ref().map(flaw)
}

#[test]
fn the_three_clients_have_9_7_and_10_traces_on_each_side() {
    for (name, count) in [("section-2-1", 9), ("figure-3", 7), ("figure-4", 10)] {
        let source = sample(name);
        for found in [
            refine(&source, &Treiber::new()),
            refine(&source, &Canonical::new(Stack::<i64>::new())),
        ] {
            assert!(found.report.holds(), "{name}: {}", found.report);
            assert_eq!(found.abstract_traces.unwrap().count(), Some(count), "{name}");
            assert_eq!(found.concrete_traces.unwrap().count(), Some(count), "{name}");
        }
    }
}

#[test]
fn example_1_has_the_trace_of_its_schedule_and_not_the_one_it_prints() {
    let traces = refine(&sample("section-2-1"), &Treiber::new()).concrete_traces.unwrap();
    let scheduled = [[0, 0, 0], [0, 2, 0], [1, 2, 0], [1, 2, 1]];
    let printed = [[0, 0, 0], [0, 1, 0], [2, 1, 0], [2, 1, 1]];
    assert!(traces.contains(&Trace::new(scheduled, Ending::Stops)));
    assert!(!traces.contains(&Trace::new(printed, Ending::Stops)));
}

#[test]
fn a_looping_producer_and_consumer_refine_with_endless_traces() {
    let source = sample("producer-consumer");
    for found in
        [refine(&source, &Treiber::new()), refine(&source, &Canonical::new(Stack::<i64>::new()))]
    {
        assert!(found.report.holds(), "{}", found.report);
        let traces = found.concrete_traces.unwrap();
        assert_eq!(traces.count(), None);
        assert!(traces.contains(&Trace::new([[0], [2], [1], [3]], Ending::Continues)));
    }
}

#[test]
fn an_argument_is_read_before_even_the_abstract_call_takes_effect() {
    let source = "init x = 1, y = 0, z = 0
        thread 1: s.push(x)
        thread 2: x := 2; s.pop(y); s.pop(z)";
    assert!(refine(source, &Treiber::new()).report.holds());
}

#[test]
fn each_model_meets_exactly_its_own_conditions() {
    assert_eq!(conditions_met(&Abstract::new(Stack::new())), [Lin, Sc, Qc]);
    assert_eq!(conditions_met(&Canonical::new(Stack::new())), [Lin, Sc, Qc]);
    assert_eq!(conditions_met(&Treiber::new()), [Lin, Sc, Qc]);
    assert_eq!(conditions_met(&LivelockStack::new()), [Lin, Sc, Qc]);
    assert_eq!(conditions_met(&LazyStack::new()), [Lin, Sc, Qc]);
    assert_eq!(conditions_met(&ScStack::new()), [Sc]);
    assert_eq!(conditions_met(&QcStack::new()), [Qc]);
}

#[test]
fn each_model_has_exactly_its_own_progress_and_simulations() {
    let unsafe_only = [None, Some(Flaw::History), Some(Flaw::History)];
    assert_eq!(flaws(&Abstract::new(Stack::new())), [None; 3]);
    assert_eq!(flaws(&Canonical::new(Stack::new())), [None; 3]);
    assert_eq!(flaws(&Treiber::new()), [None; 3]);
    assert_eq!(flaws(&LazyStack::new()), [None, Some(Flaw::UnmatchedStep), None]);
    assert_eq!(flaws(&LivelockStack::new()), [Some(Flaw::Livelock); 3]);
    assert_eq!(flaws(&ScStack::new()), unsafe_only);
    assert_eq!(flaws(&QcStack::new()), unsafe_only);
}

#[test]
fn the_qc_stack_adds_the_trace_of_figure_4() {
    let found = refine(&sample("figure-4"), &QcStack::new());
    let trace = Trace::new([[0, 0, 0], [1, 0, 0], [1, 2, 0], [1, 2, 3]], Ending::Stops);
    assert!(found.report.is_violated());
    assert!(found.concrete_traces.unwrap().contains(&trace));
    assert!(!found.abstract_traces.unwrap().contains(&trace));
}

#[test]
fn the_sc_stack_fails_a_client_whose_threads_share_no_variable() {
    let report = refine(&sample("figure-3"), &ScStack::new()).report;
    let trace = report.counterexample().unwrap().trace().unwrap();
    assert_eq!(trace.to_string(), "(0, 0, 0) (2, 0, 0) (2, 0, 1) (2, empty, 1)");
}

#[test]
fn figure_3_is_an_sc_history_whose_trace_the_abstract_stack_lacks() {
    let mut history = History::<_, Reply<i64>>::new();
    history.call(1, Push(1), ()).unwrap().call(1, Push(2), ()).unwrap();
    history.call(1, Pop, Some(1)).unwrap().call(2, Pop, Some(2)).unwrap();
    assert!(check(&Stack::new(), &history, Sc).holds());
    assert!(check(&Stack::new(), &history, Lin).is_violated());

    let traces = refine(&sample("figure-3"), &Treiber::new()).abstract_traces.unwrap();
    let trace = Trace::new([[0, 0, 0], [1, 0, 0], [1, 0, 1], [1, 2, 1]], Ending::Stops);
    assert!(!traces.contains(&trace));
}

#[test]
fn the_livelock_stack_fails_refinement_by_diverging() {
    let report = refine(&sample("section-2-1"), &LivelockStack::new()).report;
    let run = report.counterexample().unwrap();
    assert_eq!(run.trace(), Some(&Trace::new([[0, 0, 0]], Ending::Diverges)));
    assert_eq!(run.cycle().len(), 4);
}

#[test]
fn the_livelock_stack_makes_progress_when_a_thread_runs_alone() {
    assert!(Explorer::new().progress(&LivelockStack::new(), &pushes_and_pops().threads(1)).holds());
}

#[test]
fn a_canonical_object_that_blocks_refines_without_minimal_progress() {
    let (explorer, lock) = (Explorer::new(), Canonical::new(Mutex::new()));
    let client = GeneralClient::over(&Mutex::new(), 1);
    assert_eq!(flaw(&explorer.progress(&lock, &client)), Some(Flaw::Deadlock));
    assert_eq!(explorer.progress(&lock, &client).progress(), Some(histcheck::Progress::Blocking));
    assert!(explorer.simulate(&lock, &client, Forward).holds());

    let found = refine(
        "init x = 0 \n thread 1: m.acquire(); x := 1 \n thread 2: m.acquire(); x := 2",
        &lock,
    );
    assert!(found.report.holds());
    assert_eq!(found.concrete_traces.unwrap().count(), Some(2));
}

#[test]
fn the_treiber_stack_collects_its_garbage_so_a_loop_has_few_states() {
    let source = "init x = 0
        thread 1: loop { s.push(1); s.pop(x) }
        thread 2: loop { s.push(2); s.pop(x) }";
    assert!(refine(source, &Treiber::new()).report.holds());
}
