//! The first tests of the README and of the guide, which fail, and what those show of their output.

mod counter;
mod queue;

/// The lines of a page's first block in this language.
fn first_block<'a>(page: &'a str, language: &str) -> impl Iterator<Item = &'a str> {
    let (_, rest) = page.split_once(&format!("```{language}\n")).unwrap();
    rest.lines().take_while(|line| *line != "```")
}

fn as_shown(source: &str) -> String {
    source.replace("#[should_panic = \"not linearizable\"]\n", "").replace("pub ", "")
}

#[track_caller]
fn assert_shows(page: &str, source: &str, test: fn()) {
    let source = as_shown(source);
    assert_eq!(Vec::from_iter(first_block(page, "rust")), Vec::from_iter(source.lines()));

    let message: Box<String> = std::panic::catch_unwind(test).unwrap_err().downcast().unwrap();
    let message = message.replace("tests/interleave/docs/", "tests/");
    let mut printed = message.lines();
    for shown in first_block(page, "text").filter(|line| line.trim() != "...") {
        assert!(printed.any(|line| line == shown), "{shown:?} is not in its place in:\n{message}");
    }
}

#[test]
fn the_readme_has_tests_that_are_seen_to_fail() {
    let page = include_str!("../../../../README.md");
    let (_, lock) =
        include_str!("../../../../scoreboard/plain/parking_lot.rs").split_once("\n\n").unwrap();
    assert!(page.contains(lock) && page.contains(&as_shown(include_str!("queue.rs"))));
}

#[test]
fn the_guide_shows_what_its_test_prints() {
    let page = include_str!("../../../../docs/guides/rust.md");
    assert_shows(page, include_str!("counter.rs"), counter::the_counter_is_linearizable);
}
