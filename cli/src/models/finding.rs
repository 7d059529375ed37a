//! Answers about models and about real objects, as exit statuses and JSON.

use std::fmt::Display;

use histcheck::action::{Answer, Counterexample, Report, Step};

use histcheck_harness::refine::Refined;
use serde_json::{Value as Json, json};

use crate::exit::Status;

pub trait ModelFinding: Display {
    fn status(&self) -> Status;
    /// Adds what JSON output says of it, beside the verdict.
    fn describe(&self, fields: &mut Json);
}

impl ModelFinding for Report {
    fn status(&self) -> Status {
        match self.answer() {
            Answer::Holds => Status::Holds,
            Answer::Violated(_) => Status::Violated,
            Answer::Unknown(_) => Status::Unknown,
        }
    }

    fn describe(&self, fields: &mut Json) {
        fields["bounds"] = self.bounds().into();
        fields["states"] = self.states().into();
        if let Some(class) = self.progress() {
            fields["progress"] = class.name().into();
        }
        explain(fields, self.status(), self.message(), self.counterexample());
    }
}

impl ModelFinding for Refined {
    fn status(&self) -> Status {
        self.verdict().into()
    }

    fn describe(&self, fields: &mut Json) {
        fields["bounds"] = self.bounds().into();
        fields["executions"] = self.executions.into();
        fields["complete"] = self.complete.into();
        fields["exhaustive"] = self.is_exhaustive().into();
        explain(fields, self.status(), &self.message(), self.counterexample());
    }
}

fn explain(fields: &mut Json, status: Status, message: &str, run: Option<&Counterexample>) {
    if status != Status::Holds {
        fields["message"] = message.into();
    }
    let Some(run) = run else { return };
    fields["counterexample"] = json!({"steps": steps(run.steps()), "cycle": steps(run.cycle())});
    if let Some(trace) = run.trace() {
        fields["counterexample"]["trace"] = json!(trace.states());
        fields["counterexample"]["ending"] = format!("{:?}", trace.ending()).to_lowercase().into();
    }
}

fn steps(steps: &[Step]) -> Json {
    let step = |Step { thread, call, action, observed, .. }: &Step| json!({"thread": thread, "call": call, "action": action, "observed": observed});
    steps.iter().map(step).collect()
}
