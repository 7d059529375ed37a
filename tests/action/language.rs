//! The client language: what it means, and how it refuses bad input.

use histcheck::action::models::{Canonical, ScStack, Treiber};
use histcheck::action::{Callable, Client, Ending, Explorer};
use histcheck::spec::{Counter, Deque, Map, PriorityQueue, Queue, Register, Set, Stack};

use super::{client, refine, sample};

fn traces_with(spec: impl Callable + Clone, source: &str) -> Vec<String> {
    let traces = refine(source, &Canonical::new(spec)).concrete_traces.unwrap();
    let mut texts: Vec<_> = traces.list().unwrap().map(|trace| trace.to_string()).collect();
    texts.sort();
    texts
}

fn traces(source: &str) -> Vec<String> {
    traces_with(Stack::<i64>::new(), source)
}

fn error(source: &str) -> String {
    let refined =
        source.parse().and_then(|client| Explorer::new().refine(&client, &Treiber::new()));
    refined.unwrap_err().to_string()
}

#[test]
fn expressions_have_the_usual_precedence() {
    for (expression, value) in [
        ("1 + 2 * 3", "7"),
        ("(1 + 2) * 3", "9"),
        ("10 - 3 - 2", "5"),
        ("-7 / 2", "-4"),
        ("-7 % 3", "2"),
        ("1 < 2 and 2 <= 2 && 3 > 2 and 3 >= 3", "true"),
        ("2 < 2 or 3 <= 2 || 2 > 2 or 2 >= 3", "false"),
        ("true or false and false", "true"),
        ("not 1 == 2", "true"),
        ("!(empty != 0) or empty = 0", "false"),
        ("false and empty > 0", "false"),
        ("true or empty > 0", "true"),
    ] {
        assert_eq!(traces(&format!("init x = {expression} \n thread 1:")), [format!("({value})")]);
    }
}

#[test]
fn branches_and_loops_go_where_they_say() {
    let source = "init x = 0
        hidden i = 0
        thread 1:
            while i < 4 {
                if i == 0 { x := 10 } else if i == 1 { x := 11 }
                else { if i == 2 { x := 12 } }
                i := i + 1
            }
            if false {} else { skip; x := 99 }";
    assert_eq!(traces(source), ["(0) (10) (11) (12) (99)"]);
}

#[test]
fn several_variables_are_assigned_in_one_step() {
    assert_eq!(traces("init x = 1, y = x + 1 \n thread 1: x, y := y, x"), ["(1, 2) (2, 1)"]);
}

#[test]
fn an_await_assigns_in_the_step_that_finds_its_condition_true() {
    let source = "init owner = 0
        thread 1: await owner == 0 then owner := 1
        thread 2: await owner == 0 then owner := 2";
    assert_eq!(traces(source), ["(0) (1)", "(0) (2)"]);
}

#[test]
fn a_busy_wait_may_diverge_because_no_scheduler_is_fair() {
    let source = "init x = 0 \n thread 1: while x == 0 {} \n thread 2: x := 1";
    assert_eq!(traces(source), ["(0) (1)", "(0) ↑"]);
}

#[test]
fn a_result_can_be_a_parameter_or_assigned_or_dropped() {
    let source =
        "init x = 0 \n thread 1: s.push(1); s.push(2); s.push(3); s.pop(); s.pop(x); x := s.pop()";
    assert_eq!(traces(source), ["(0) (2) (1)"]);
}

#[test]
fn each_built_in_specification_can_be_called() {
    let run = |body| format!("init x = 9 \n thread 1: {body}");
    let queue = run("q.enqueue(1); q.enqueue(2); q.dequeue(x); q.peek(x)");
    assert_eq!(traces_with(Queue::<u8>::new(), &queue), ["(9) (1) (2)"]);
    let deque =
        run("d.push_back(1); d.push_front(2); d.push_back(3); d.pop_front(x); d.pop_back(x)");
    assert_eq!(traces_with(Deque::<u8>::new(), &deque), ["(9) (2) (3)"]);
    let heap = run("h.insert(2); h.insert(1); h.poll(x); h.peek(x)");
    assert_eq!(traces_with(PriorityQueue::<u8>::new(), &heap), ["(9) (2) (1)"]);
    let set = run("s.insert(1, x); s.contains(2, x); s.remove(1, x)");
    assert_eq!(traces_with(Set::<u8>::new(), &set), ["(9) (true) (false) (true)"]);
    let register = run("r.write(1); r.cas(1, 2, x); r.read(x)");
    assert_eq!(traces_with(Register::new(0_u8), &register), ["(9) (true) (2)"]);
    let map = run("m.put(1, 2); m.cas(1, 2, 3, x); m.swap(1, 4, x); m.remove(1, x); m.get(1, x)");
    assert_eq!(traces_with(Map::<u8, u8>::new(), &map), ["(9) (true) (3) (4) (empty)"]);
    let counter = run("c.add(2); c.fetch_add(3, x); c.read(x)");
    assert_eq!(traces_with(Counter::new(0), &counter), ["(9) (2) (5)"]);
}

#[test]
fn errors_name_the_line_the_column_and_the_cause() {
    for (body, column, cause) in [
        ("y := 1", 11, "`y` is not declared"),
        ("x = 1", 13, "expected `:=`, found `=`"),
        ("x := 1 x := 2", 18, "expected `;` or a new line, found `x`"),
        ("x := ", 16, "expected a value, found the end of the file"),
        ("x := 1 @", 18, "the character '@'"),
        ("x := 99999999999999999999", 16, "not a 64-bit decimal integer"),
        ("x, x := 1, 2", 11, "one variable twice"),
        ("x := 1, 2", 11, "one value for each variable"),
        ("await 0 < x < 2", 23, "comparisons do not chain"),
        ("if true { skip", 19, "never closed"),
        ("skip }", 16, "expected a thread"),
        ("push(1)", 11, "a call names its object"),
        ("x := 1 + s.pop()", 20, "a statement of its own"),
        ("s.pop(x); t.pop(x)", 21, "one object, and it is `s`"),
        ("s.shove(1)", 11, "no `shove`; it has push, pop, peek"),
        ("s.push()", 11, "`push` takes 1 value"),
        ("s.pop(1)", 11, "`pop` takes 0 values"),
        ("s.push(1, x)", 11, "`push` returns nothing"),
        ("s.push(empty)", 18, "expected an integer, but this can be empty"),
        ("s.pop(x); x := x + 1", 26, "expected an integer, but this can be empty"),
        ("await x", 17, "expected true or false, but this can be 0"),
        ("x := 1 / x", 20, "division by zero"),
        ("x := 9223372036854775807 + 1", 38, "overflows"),
        ("skip; thread 1: skip", 24, "already a thread 1"),
        ("init y = 0", 11, "before the first thread"),
    ] {
        let found = error(&format!("init x = 0 # é\r\nthread 1: {body}"));
        assert!(found.starts_with(&format!("line 2, column {column}: ")), "{body}: {found}");
        assert!(found.contains(cause), "{body}: {found}");
    }
    assert!(error("").contains("expected a thread"));
    assert!(error("init x = 0, x = 1").contains("already declared"));
}

#[test]
fn an_argument_that_the_object_cannot_hold_is_an_error() {
    let unsigned = Canonical::new(Stack::<u64>::new());
    let error = Explorer::new().refine(&client("thread 1: s.push(-1)"), &unsigned).unwrap_err();
    assert_eq!(error.message(), "the object cannot be given -1");
}

#[test]
fn a_client_that_aborts_only_with_the_concrete_object_is_not_refined() {
    let source = "init sum = 0 \n hidden ready = false, x = 0
        thread 1: s.push(1); ready := true
        thread 2: await ready; s.pop(x); sum := sum + x";
    assert!(refine(source, &Treiber::new()).report.holds());
    let report = refine(source, &ScStack::new()).report;
    assert_eq!(report.counterexample().unwrap().trace().unwrap().ending(), Ending::Aborts);
}

#[test]
fn other_encodings_and_line_ends_read_the_same() {
    let plain = sample("producer-consumer");
    for text in [
        plain.replace('\n', "\r\n"),
        plain.replace('\n', "\r"),
        plain.replace(' ', "\u{a0}"),
        plain.replace("init", "Init").replace("thread", "Thread"),
    ] {
        let read = client(&text);
        assert_eq!(format!("{read:?}"), format!("{:?}", client(&plain)));
    }
}

#[test]
fn deep_nesting_is_refused_and_long_chains_are_not() {
    for opening in ["(", "-", "not "] {
        assert!(error(&format!("init x = {}1", opening.repeat(50_000))).contains("nested more"));
    }
    assert!(error(&format!("thread 1: {}", "loop {".repeat(50_000))).contains("nested more"));
    assert_eq!(traces(&format!("init x = 0{} \n thread 1:", " + 1".repeat(50_000))), ["(50000)"]);
    let ladder = "if false {} else ".repeat(10_000);
    assert_eq!(traces(&format!("init x = 0 \n thread 1: {ladder} {{ x := 1 }}")), ["(0) (1)"]);
}

#[test]
fn mangled_clients_are_explored_or_refused_at_a_place_that_they_have() {
    let pieces: Vec<_> = "if else while loop await then thread init { } ( ) ; , : := . - / empty \
        not x s.pop(x) \n \r # é \0 9223372036854775807"
        .split(' ')
        .collect();
    let samples = ["section-2-1", "producer-consumer", "handoff"].map(sample);
    let mut random = fastrand::Rng::with_seed(1);
    let mut explored = 0;
    for _ in 0..10_000 {
        let mut bytes = random.choice(&samples).unwrap().clone().into_bytes();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..bytes.len());
            let end = bytes.len().min(start + random.usize(..6));
            bytes.splice(start..end, random.choice(&pieces).unwrap().bytes());
        }
        let explorer = Explorer::new().max_states(50);
        match String::from_utf8_lossy(&bytes)
            .parse::<Client>()
            .and_then(|c| explorer.refine(&c, &Treiber::new()))
        {
            Ok(found) => explored += usize::from(!found.report.is_violated()),
            Err(error) => assert!(error.line() <= bytes.split(|b| b"\r\n".contains(b)).count()),
        }
    }
    assert!(explored > 500, "only {explored} were still clients");
}
