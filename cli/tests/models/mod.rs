//! refine, judge, progress and simulate, as a script would use them.

use assert_cmd::Command;
use serde_json::{Value, json};

struct Output {
    code: i32,
    out: String,
    errors: String,
}

impl Output {
    fn lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn only_line(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

/// Runs in the folder of sample clients.
fn histcheck(arguments: &str, input: impl AsRef<[u8]>) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_histcheck"));
    command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../histories/clients"));
    let output = command.args(arguments.split(' ')).write_stdin(input.as_ref()).output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    Output { code: output.status.code().unwrap(), out, errors }
}

#[test]
fn each_verdict_has_its_exit_code_its_bounds_and_a_message_unless_it_holds() {
    for (arguments, verdict, code) in [
        ("refine figure-3.client --model treiber", "holds", 0),
        ("refine figure-3.client --model sc-stack", "violated", 1),
        ("refine figure-3.client --model treiber --max-states 9", "unknown", 3),
        ("refine figure-3.client --object locked", "holds", 0),
        ("refine figure-3.client --object treiber-relaxed", "violated", 1),
        ("refine figure-3.client --object locked --timeout 0", "unknown", 3),
        ("judge qc-stack -c qc --ops 3", "holds", 0),
        ("judge qc-stack", "violated", 1),
        ("judge treiber --max-memory 1KiB", "unknown", 3),
        ("progress treiber", "holds", 0),
        ("progress livelock-stack", "violated", 1),
        ("progress canonical --spec mutex", "violated", 1),
        ("progress treiber --timeout 0", "unknown", 3),
        ("simulate treiber", "holds", 0),
        ("simulate sc-stack", "violated", 1),
        ("simulate lazy-stack", "violated", 1),
        ("simulate lazy-stack --backward", "holds", 0),
        ("simulate treiber --max-states 9", "unknown", 3),
    ] {
        let text = histcheck(arguments, "");
        assert_eq!(text.code, code, "{arguments}");
        assert!(text.out.contains(&format!(": {verdict}: ")), "{arguments}: {}", text.out);

        let output = histcheck(&format!("{arguments} --json"), "");
        let line = output.only_line();
        assert_eq!((output.code, &line["verdict"]), (code, &json!(verdict)), "{arguments}");
        assert!(text.out.contains(line["bounds"].as_str().unwrap()), "{arguments}");
        assert_eq!(line["message"].is_string(), code != 0, "{arguments}");
        assert_eq!(line["counterexample"].is_object(), code == 1, "{arguments}");
    }
}

#[test]
fn traces_are_counted_only_where_they_are_finite_and_all_known() {
    for (arguments, counts) in [
        ("section-2-1.client --model canonical", json!([9, 9])),
        ("figure-4.client --model qc-stack", json!([10, 14])),
        ("section-2-1.client --object locked", json!([9, 9])),
        ("section-2-1.client --model treiber --max-states 100", json!([9, null])),
        ("producer-consumer.client --model treiber", json!([null, null])),
    ] {
        let line = histcheck(&format!("refine {arguments} --json"), "").only_line();
        assert_eq!(
            json!([line["abstract_traces"], line["concrete_traces"]]),
            counts,
            "{arguments}"
        );
    }
}

#[test]
fn a_preemption_bound_is_complete_but_not_exhaustive() {
    let line =
        histcheck("refine figure-3.client --object locked --preemptions 1 --json", "").only_line();
    assert_eq!((&line["complete"], &line["exhaustive"]), (&json!(true), &json!(false)));
}

#[test]
fn judge_gives_a_line_for_each_condition() {
    let output = histcheck("judge sc-stack -c all --ops 3 --json", "");
    let verdicts =
        output.lines().iter().map(|l| json!([l["condition"], l["verdict"]])).collect::<Value>();
    assert_eq!(verdicts, json!([["lin", "violated"], ["sc", "holds"], ["qc", "violated"]]));
    assert_eq!(output.code, 1);
}

#[test]
fn failures_show_the_steps_behind_them() {
    let text = |arguments| histcheck(arguments, "").out;
    insta::assert_snapshot!(
        "added_trace",
        text("refine figure-3.client --model sc-stack --traces")
    );
    insta::assert_snapshot!("livelock", text("progress livelock-stack"));
    insta::assert_snapshot!("no_forward_simulation", text("simulate lazy-stack"));
    insta::assert_snapshot!("json", text("refine handoff.client --model sc-stack --json"));
}

#[test]
fn an_error_in_a_client_is_pointed_at_and_cannot_drive_the_terminal() {
    let source = "\u{feff}init x = 0\r\nthread 1:\ts.pop(y) # \u{1b}[2J\r\n";
    let output = histcheck("refine - --model treiber --json", source);
    let cause = "-:2:17: `y` is not declared; add `init y = 0` at the top";
    let excerpt = "  thread 1: s.pop(y) # \u{fffd}[2J\n                  ^";
    assert_eq!((output.code, &output.errors), (2, &format!("error: {cause}\n{excerpt}\n")));
    assert_eq!(output.only_line(), json!({"file": "-", "verdict": "error", "message": cause}));
}

#[test]
fn a_client_is_read_and_its_errors_are_shown_however_it_was_saved() {
    let saved = |source: &str| {
        let marked = format!("\u{feff}{source}");
        let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
        let latin_1 = [source.as_bytes(), b"# caf\xe9\n"].concat();
        [marked.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin_1]
    };
    let refine = |bytes: &[u8]| {
        let Output { code, out, errors } = histcheck("refine - --model treiber --traces", bytes);
        (code, out, errors)
    };
    let right = "init x = 0\nthread 1: s.push(7); s.pop(x)\n";
    for (source, code) in [(right, 0), (&right.replace("(x)", "(y)"), 2)] {
        let expected = refine(source.as_bytes());
        assert_eq!(expected.0, code);
        for bytes in saved(source) {
            assert_eq!(refine(&bytes), expected, "{bytes:?}");
        }
    }
}

#[test]
fn bad_usage_is_exit_2_with_its_cause() {
    for (arguments, cause) in [
        ("refine figure-3.client", "--model"),
        ("refine figure-3.client --model treiber --object treiber", "cannot be used with"),
        ("refine figure-3.client --model treibre", "treiber"),
        ("refine figure-3.client --object heap", "the objects are"),
        ("refine missing.client --model treiber", "missing.client: "),
        ("refine figure-3.client --model canonical --spec queue", "3:11: the object has no `push`"),
        ("refine producer-consumer.client --object treiber", "can run for ever"),
        ("progress treiber --spec queue", "treiber is a stack"),
        ("progress treiber --threads 0", "--threads"),
        ("judge treiber --ops 0", "--ops"),
    ] {
        let output = histcheck(arguments, "");
        assert_eq!((output.code, output.out.as_str()), (2, ""), "{arguments}");
        assert!(output.errors.contains(cause), "{arguments}: {}", output.errors);
    }
}

#[test]
fn every_listed_model_can_be_named() {
    let listing = histcheck("list", "").out;
    let section = listing.split("\n\n").find(|section| section.starts_with("Models")).unwrap();
    let names: Vec<_> =
        section.lines().skip(1).filter_map(|l| l.split_whitespace().next()).collect();
    assert_eq!(names.len(), 7);
    for name in names {
        let line = histcheck(&format!("progress {name} --threads 1 --json"), "").only_line();
        assert_eq!((&line["model"], &line["verdict"]), (&json!(name), &json!("holds")));
    }
}
