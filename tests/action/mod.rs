//! Action systems: the paper's results, and each algorithm against a plain enumeration.

mod budgets;
mod language;
mod paper;
mod random_clients;
mod random_models;
mod random_systems;

use histcheck::action::{Callable, Client, Explorer, GeneralClient, Model, Refinement};
use histcheck::spec::StackOp::{self, Pop, Push};

fn client(source: &str) -> Client {
    source.parse().unwrap_or_else(|error| panic!("{error} in\n{source}"))
}

fn sample(name: &str) -> String {
    let path = format!("{}/histories/clients/{name}.client", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap()
}

fn refine(source: &str, model: &impl Model<Spec: Callable>) -> Refinement {
    Explorer::new().refine(&client(source), model).unwrap()
}

fn pushes_and_pops() -> GeneralClient<StackOp<i64>> {
    GeneralClient::new([Push(1), Push(2), Pop])
}
