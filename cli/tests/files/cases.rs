//! Every row of the manifests under `histories/`.

use std::path::PathBuf;

use super::{histories, run};

struct Row {
    folder: PathBuf,
    /// The file, and the options to read it with.
    input: String,
    condition: &'static str,
    verdict: String,
    source: String,
}

fn rows() -> Vec<Row> {
    let mut rows = Vec::new();
    for folder in ["cases", "paper", "reading", "verdicts", "workloads"].map(histories) {
        for line in std::fs::read_to_string(folder.join("expected.tsv")).unwrap().lines().skip(1) {
            let cells: Vec<&str> = line.split('\t').collect();
            for (condition, &verdict) in ["lin", "sc", "qc"].into_iter().zip(&cells[2..5]) {
                let (folder, input, source) =
                    (folder.clone(), cells[..2].join(" "), cells[5].into());
                rows.extend((verdict != "-").then(|| Row {
                    folder,
                    input,
                    condition,
                    verdict: verdict.into(),
                    source,
                }));
            }
        }
    }
    assert!(rows.len() > 80);
    rows
}

#[test]
fn every_case_gets_its_verdict_and_its_exit_code_and_an_error_its_line() {
    for Row { folder, input, condition, verdict, source } in rows() {
        let check = run(&folder, &format!("check --json -c {condition} {input}"), "");
        assert_eq!(check.each("verdict"), [&*verdict], "{input} {condition}");
        assert_eq!(["holds", "violated", "error"][check.code as usize], verdict);
        if verdict == "error" {
            // The manifest says, for example, "line 2; suggests push".
            let message = &check.each("message")[0];
            let (line, remark) = source.split_once("; ").unwrap_or((&source, ""));
            assert!(message.starts_with(input.split(' ').next().unwrap()), "{message}");
            assert!(message.contains(line), "{message}");
            assert!(message.contains(remark.rsplit(' ').next().unwrap()), "{message}");
        }
    }
}

#[test]
fn every_case_keeps_its_verdict_when_converted() {
    for Row { folder, input, condition, verdict, .. } in rows() {
        let converted = run(&folder, &format!("convert {input}"), "");
        if verdict == "error" {
            assert_eq!((converted.code, &*converted.stdout), (2, ""));
        } else {
            let check = run(&folder, &format!("check - --json -c {condition}"), converted.stdout);
            assert_eq!(check.each("verdict"), [verdict], "{input} {condition}");
        }
    }
}

#[test]
fn every_case_that_holds_has_a_witness_that_is_verified() {
    let scratch = tempfile::tempdir().unwrap();
    for Row { folder, input, condition, .. } in
        rows().into_iter().filter(|row| row.verdict == "holds")
    {
        let (file, options) = input.split_once(' ').unwrap();
        let text = std::fs::read(folder.join(file)).unwrap();
        let here = |arguments: String| run(scratch.path(), &arguments, &*text);
        assert_eq!(here(format!("check - -c {condition} --witness w.json {options}")).code, 0);
        let verify = here(format!("verify - w.json --json {options}"));
        assert_eq!((verify.code, verify.each("condition")), (0, vec![condition.into()]), "{input}");
    }
}
