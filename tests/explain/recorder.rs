//! Recording a history in a test, and asserting that it holds.

use std::panic::{AssertUnwindSafe, catch_unwind};

use histcheck::spec::{Register, RegisterOp::*};
use histcheck::{Outcome, Recorder};

fn message(work: impl FnOnce()) -> String {
    *catch_unwind(AssertUnwindSafe(work)).expect_err("it must panic").downcast().unwrap()
}

#[test]
fn a_call_is_pending_unless_it_is_ended() {
    let recorder = Recorder::<u8, u8>::new();
    recorder.invoke(1, 0).ret(7);
    recorder.invoke(1, 0).fail();
    recorder.invoke(1, 0).end_bounded();
    drop(recorder.invoke(1, 0));
    let shared = recorder.clone();
    let panics = move || {
        let _call = shared.invoke(1, 0);
        panic!("the client crashes");
    };
    std::thread::spawn(panics).join().unwrap_err();
    let _open = recorder.invoke(1, 0);
    assert!(message(|| drop(recorder.invoke(1, 0))).contains("its last one is still running"));

    let history = recorder.history();
    let endings =
        history.calls().iter().map(|it| (it.outcome().clone(), it.is_bounded(), it.ended()));
    use Outcome::{Failed, Pending, Returned};
    assert_eq!(
        Vec::from_iter(endings),
        [
            (Returned(7), false, Some(1)),
            (Failed, false, Some(3)),
            (Pending, true, Some(5)),
            (Pending, false, Some(7)),
            (Pending, false, Some(9)),
            (Pending, false, None),
        ]
    );
}

#[test]
fn a_failed_assertion_explains_saves_and_draws() {
    let (recorder, register) = (Recorder::new(), Register::new(0_u64));
    drop(recorder.invoke(1, Write(2)));
    assert!(message(|| recorder.history().assert_holds(&register)).contains("no call returned"));
    recorder.invoke(1, Write(1)).ret(());
    recorder.history().assert_holds(&register);

    recorder.invoke(2, Read).ret(Some(0));
    let text = message(|| recorder.history().assert_holds(&register));
    assert!(text.starts_with("not linearizable") && text.contains("┣━ read → 0 ━┫"), "{text}");
    let saved = |label: &str| {
        let path = text.lines().find_map(|line| line.strip_prefix(label)).unwrap();
        std::fs::read_to_string(path.trim()).unwrap()
    };
    assert_eq!(saved("history:").lines().count(), 7);
    assert!(saved("page:").starts_with("<!doctype html>"));
}
