//! Violin's and fastlin's files, read as those tools read them.

use histcheck::Condition::Lin;
use histcheck::format::Reader;

use super::holds;

#[test]
fn violin_knows_objects_and_operations_by_a_word_in_their_names() {
    let calls = |add: &str, remove: &str| {
        format!(
            "[1] call {add}(a)\n[1] ret\n[2] call {add}(b)\n[2] ret\n[3] call {remove}\n[3] ret a\n"
        )
    };
    for (add, remove) in
        [("put", "get"), ("add", "rem"), ("try_enqueue", "removeFirst"), ("enqueue", "dequeue")]
    {
        let calls = calls(add, remove);
        for (object, is_right) in
            [("atomic-queue", true), ("atomic-ms-queue", true), ("my-stack", false)]
        {
            for text in
                [format!("# @object {object}\n{calls}"), format!("{calls}#@object {object}")]
            {
                assert_eq!(holds(&Reader::new(), &text, Lin), is_right, "{text}");
            }
        }
    }
}

#[test]
fn violins_values_are_words_and_a_bare_return_is_empty() {
    let pops = |pushed: &str, popped: &str| {
        let text =
            format!("[1] call push({pushed})\n[1] return\n[2] call pop\n[2] return {popped}");
        holds(&Reader::new(), &text, Lin)
    };
    assert_eq!([pops("01", "01"), pops("01", "1"), pops("1", "")], [true, false, false]);
}

#[test]
fn fastlins_equal_times_overlap_only_in_a_set() {
    let holds = |text: &str| holds(&Reader::new(), text, Lin);
    assert!(holds("# set\ninsert 1 1 2\ncontains_false 1 2 3\n"));
    assert!(holds("# set\nremove 1 1 2\ninsert 1 2 2\n"));
    assert!(!holds("# set\ninsert 1 1 2\ncontains_false 1 3 4\n"));
    assert!(!holds("# priorityqueue\ninsert 1 1 2\npoll -1 2 3\n"));
}

#[test]
fn fastlins_times_are_unsigned() {
    let empty_pop_from = |start: u64| {
        let text = format!("# stack\npush 1 7 {}\npop -1 {start} {}\n", 1_u64 << 63, u64::MAX);
        holds(&Reader::new(), &text, Lin)
    };
    let starts = [(1 << 63) - 1, 1 << 63, u64::MAX];
    assert_eq!(starts.map(empty_pop_from), [true, false, false]);
}

#[test]
fn fastlins_names_for_the_two_ends_are_known() {
    assert!(holds(
        &Reader::new(),
        "# deque\npush_front 1 1 2\npush_back 2 3 4\npop_back 2 5 6\n",
        Lin
    ));
    assert!(holds(&Reader::new(), "# queue\npush_back 1 1 2\npeek_front 1 3 4\n", Lin));
}
