//! A budget that runs out never gives a pass.

use std::time::Duration;

use histcheck::Condition;
use histcheck::action::models::{ScStack, Treiber};
use histcheck::action::{Actions, Answer, Direction, Exhausted, Explorer, Report};

use super::{client, pushes_and_pops, sample};

fn every_question(explorer: &Explorer) -> [Report; 5] {
    let (model, general) = (Treiber::new(), pushes_and_pops());
    [
        explorer.refine(&client(&sample("figure-4")), &model).unwrap().report,
        explorer.judge(&model, &general, Condition::Lin).report,
        explorer.progress(&model, &general),
        explorer.simulate(&model, &general, Direction::Forward),
        explorer.simulate(&model, &general, Direction::Backward),
    ]
}

#[test]
fn every_question_says_which_budget_ran_out() {
    for (explorer, expected) in [
        (Explorer::new().timeout(Duration::ZERO), Exhausted::Time(Duration::ZERO)),
        (Explorer::new().max_memory(10_000), Exhausted::Memory(10_000)),
        (Explorer::new().max_states(0), Exhausted::States(0)),
        (Explorer::new().max_states(200), Exhausted::States(200)),
    ] {
        for report in every_question(&explorer) {
            assert!(matches!(report.answer(), Answer::Unknown(e) if *e == expected), "{report}");
        }
    }
}

#[test]
fn a_client_with_infinitely_many_states_is_unknown_and_has_no_trace_count() {
    let counting = client("init n = 0 \n thread 1: loop { n := n + 1 }");
    let found = Explorer::new().max_states(1000).refine(&counting, &Treiber::new()).unwrap();
    assert!(matches!(found.report.answer(), Answer::Unknown(Exhausted::States(1000))));
    assert!(found.abstract_traces.is_none() && found.concrete_traces.is_none());
}

#[test]
fn a_violation_among_the_states_that_were_reached_is_reported() {
    let explorer = Explorer::new().max_states(2000);
    let found = explorer.refine(&client(&sample("producer-consumer")), &ScStack::new()).unwrap();
    let trace = found.report.counterexample().unwrap().trace().unwrap();
    assert_eq!(trace.to_string(), "(0) (empty) …");
    assert!(found.concrete_traces.is_none());
}

#[test]
fn a_long_run_does_not_overflow_the_stack() {
    let count =
        || Actions::new(0).observe("n", |n| n / 2).action("add", |n| *n < 100_000, |n| *n += 1);
    let found = Explorer::new().refine_system(count(), count()).unwrap();
    assert!(found.report.holds());
    assert_eq!(found.concrete_traces.unwrap().count(), Some(1));
}
