//! The epoch-based Treiber stack with its reclamation. Built with `--cfg crossbeam_loom`, loom sees
//! the epochs too, and reports a node that is freed while a pop may still read it. That flag breaks
//! crossbeam outside loom, so these tests have a program of their own.

use histcheck_harness::Scenario;
use histcheck_harness::objects::Object;
use histcheck_harness::spec::StackOp::*;

#[test]
fn pops_that_race_for_a_node_free_it_safely() {
    let scenario = Scenario::new().setup(0, [Push(1)]).thread([Pop]).thread([Pop, Push(2)]);
    let treiber = Object::named("treiber").unwrap().subject();
    let explore = treiber.explore().scenario(scenario).preemptions(1);
    if cfg!(crossbeam_loom) { explore.calls_loom() } else { explore }.assert_holds();
}
