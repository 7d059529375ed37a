//! Over random violated histories, every reason is true of its file and every hint helps.
//!
//! The judge has only the files and the words that `check` prints. It uses none of the library.

mod claims;
mod facts;
mod model;
mod random;

use std::collections::BTreeSet;
use std::fs;

use fastrand::Rng;
use serde_json::Value;

use crate::explain::{command, of};
use model::{Call, Fate, File};

/// For each workload.
const HISTORIES: usize = 120;

/// Histories whose sentences random ones seldom get.
const RARE: &[(&str, &str)] = &[
    ("set", "1 insert 1 -> true; 2 remove 1 ...; 1 contains 1 -> false; 1 contains 1 -> true"),
    ("stack", "1 push 1 ...; 2 pop -> 1; 2 pop -> 1; 1 ret; 1 push 1"),
    ("stack", "1 push 1 ...; 2 pop -> 1; 2 pop -> 1"),
    ("set", "2 insert 1 ...; 1 contains 1 -> true; 1 contains 1 -> false"),
    ("register", "1 write 1 ...; 1 fail; 1 cas [1,2] ...; 1 fail; 2 read -> 2"),
    ("register", "1 write 1 ...; 1 fail; 1 write 2 ...; 1 fail; 2 read -> 1; 2 read -> 2"),
    ("register", "1 write 1; 2 read -> null"),
    ("stack", "1 push 1 ...; 2 pop -> 1; 2 pop -> 1; 2 push 1"),
];

/// What stands for each `{}` of `form` in `text`, if that has the form.
fn fill<'a>(form: &str, text: &'a str) -> Option<Vec<&'a str>> {
    let mut pieces = form.split("{}");
    let mut rest = text.strip_prefix(pieces.next()?)?;
    let mut gaps = Vec::new();
    for piece in pieces {
        let (gap, after) = if piece.is_empty() { (rest, "") } else { rest.split_once(piece)? };
        gaps.push(gap);
        rest = after;
    }
    rest.is_empty().then_some(gaps)
}

/// A hint's form, and the files that following it may give.
type Remedy = (&'static str, fn(&File, &[&str]) -> Vec<File>);

const REMEDIES: &[Remedy] = &[
    ("it holds with --init {}, if {}", |file, gaps| {
        vec![File { init: gaps[0].trim_matches('\'').parse().unwrap(), ..file.clone() }]
    }),
    ("it holds if the failed {} is pending; {}", |file, gaps| {
        let named = file.calls.iter().filter(|it| it.fate == Fate::Failed && it.name() == gaps[0]);
        named.map(|named| with_pending(file, |call| call == named)).collect()
    }),
    ("it holds if every failed call is pending; {}", |file, _| {
        vec![with_pending(file, |call| call.fate == Fate::Failed)]
    }),
    ("it holds if every failed {} is pending; {}", |file, gaps| {
        vec![with_pending(file, |call| call.fate == Fate::Failed && call.op == gaps[0])]
    }),
    ("it holds if the reads of null are pending; {}", |file, _| {
        vec![with_pending(file, |call| call.result == Some(Value::Null))]
    }),
    ("it is sequentially consistent, so {}", |file, _| {
        vec![File { condition: "sc", ..file.clone() }]
    }),
];

fn with_pending(file: &File, is_chosen: impl Fn(&Call) -> bool) -> File {
    let mut file = file.clone();
    for call in file.calls.iter_mut().filter(|call| is_chosen(call)) {
        (call.fate, call.end) = (Fate::Pending, usize::MAX);
    }
    file
}

/// The hint's form, if following it makes the file hold.
fn judge_hint(file: &File, hint: &str) -> Option<&'static str> {
    let (form, files) = REMEDIES
        .iter()
        .find_map(|(form, follow)| Some((*form, follow(file, &fill(form, hint)?))))?;
    files.iter().any(File::holds).then_some(form)
}

#[test]
fn every_reason_is_true_of_its_file_and_every_hint_helps() {
    let (mut rng, mut forms, mut faults) = (Rng::with_seed(11), BTreeSet::new(), Vec::new());
    let random = random::WORKLOADS.iter().map(|&workload| {
        (0..HISTORIES).map(|_| random::history(&mut rng, workload)).collect::<Vec<_>>()
    });
    for batch in random.chain([RARE.iter().map(|(spec, calls)| of(spec, calls)).collect()]) {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &Value| folder.path().join(name.as_str().unwrap());
        fs::create_dir(folder.path().join("in")).unwrap();
        for (number, text) in batch.iter().enumerate() {
            fs::write(folder.path().join(format!("in/{number}")), text).unwrap();
        }
        for condition in ["lin", "sc", "qc"] {
            let flags = ["in", "--json", "--out", "out", "--core-timeout", "1h", "-c", condition];
            let output = command().current_dir(&folder).args(flags).output().unwrap();
            assert_eq!(
                output.status.code(),
                Some(1),
                "{}",
                String::from_utf8_lossy(&output.stderr)
            );
            let lines = String::from_utf8(output.stdout).unwrap();
            let lines = lines.lines().map(|line| line.parse::<Value>().unwrap());
            for line in lines.filter(|line| line["verdict"] == "violated") {
                let texts = ["file", "core"].map(|it| fs::read_to_string(path(&line[it])).unwrap());
                let [file, core] = texts.each_ref().map(|text| File::parse(text, condition));
                assert!(!core.holds(), "under {condition}, the core of {}", texts[0]);
                let (_, reason) = line["message"].as_str().unwrap().split_once(": ").unwrap();
                let hints = line["hints"].as_array().unwrap().iter().flat_map(Value::as_str);
                let hints = hints.map(|hint| (hint, judge_hint(&file, hint).map(|it| vec![it])));
                for (words, judged) in hints.chain([(reason, claims::judge(&file, &core, reason))])
                {
                    match judged {
                        Some(used) => forms.extend(used),
                        None => faults.push(format!("under {condition}: {words}\n{}", texts[0])),
                    }
                }
            }
        }
    }
    faults.sort_by_key(String::len);
    assert!(
        faults.is_empty(),
        "{} are untrue:\n{}",
        faults.len(),
        faults[..faults.len().min(4)].join("\n")
    );
    let all = claims::forms().chain(REMEDIES.iter().map(|(form, _)| *form));
    let unused: Vec<&str> = all.filter(|form| !forms.contains(form)).collect();
    assert!(unused.is_empty(), "no history was given {unused:#?}");
}

/// These are what `check` would say, were it to look only at the core or at what calls were asked.
#[test]
fn the_judge_rejects_untrue_reasons() {
    let cases = [
        ("wrong-key", r#"get("b") on thread 2 returned 7, but 7 was never written"#),
        ("refused-cas", "read on thread 1 returned 3, but 3 was not written until later"),
        (
            "only-once",
            "pop on thread 1 and pop on thread 2 both returned 4, but 4 was pushed only once",
        ),
        ("only-once", "pop on thread 2 returned 4, but 4 was not pushed until later"),
    ];
    for (name, reason) in cases {
        let text = fs::read_to_string(crate::explain::fault(&format!("{name}.jsonl"))).unwrap();
        let file = File::parse(&text, "lin");
        assert_eq!(claims::judge(&file, &file, reason), None, "{reason}");
    }
}
