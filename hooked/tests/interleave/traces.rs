//! What a reader is shown.

use std::time::Duration;

use histcheck_hooked::pooled;

use crate::support::*;

#[test]
fn the_aba_trace_fits_a_screen_and_leads_to_the_fault() {
    let run = || fails(pooled::subject().interleave().duration(AMPLE), "violation");
    let report = run();
    let trace = failure(&report).trace().unwrap();
    let text = trace.to_string();
    println!("{report}");
    assert_eq!(trace.preemptions(), 1);
    assert!(text.lines().count() <= 40 && text.lines().all(|line| line.chars().count() <= 100));

    // The pop reads a value, is stopped, and then succeeds on a node that has another by now.
    let next = "let next = node.next.load(SeqCst);";
    let switch = ["preempted before this line", &line("src/pooled.rs", next), next];
    let mut rest = text.as_str();
    for words in
        [&["load p1.value = 1"][..], &switch, &["store p1.value = 2", "cas head: p1", "ABA"]]
            .concat()
    {
        rest = rest.split_once(words).unwrap_or_else(|| panic!("no {words:?} in its place")).1;
    }
    assert_eq!(failure(&run()).trace().unwrap().to_string(), text, "names are stable");

    let mut page = Vec::new();
    report.write_page("aba", &mut page).unwrap();
    assert!(String::from_utf8(page).unwrap().contains(next));
}

#[test]
fn a_step_within_another_crate_has_that_crates_line() {
    fn add(queue: &heapless::mpmc::Q2<u64>) {
        queue.enqueue(1).unwrap();
    }
    let report = fails(
        threads(3, heapless::mpmc::Q2::new, |queue, _| add(queue)).shrink_for(Duration::ZERO),
        "panic",
    );
    let trace = failure(&report).trace().unwrap().to_string();
    let names_it =
        |row: &str| row.contains("cas enqueue_pos") && row.contains("heapless-0.8.0/src/mpmc.rs:");
    assert!(trace.lines().any(names_it), "{trace}");
}
