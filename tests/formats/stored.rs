//! The formats that we write. A file from an earlier release must keep its meaning for good.

use std::io;

use histcheck::format::{Reader, read_witness, write_file, write_witness};
use histcheck::internal::{AnyBuiltin, NativeWriter};
use histcheck::spec::Map;
use histcheck::{Value, verify};

use super::{Convert, fixture};

#[test]
fn a_version_1_history_is_read_and_written_back_byte_for_byte() {
    let text = fixture("history-v1.jsonl");
    let recording = Reader::new().read(text.as_bytes()).unwrap();
    assert_eq!(recording.sources().line(6), Some(8));
    assert_eq!(Vec::from_iter(recording.sources().fields(6)), [("error", &"refused".into())]);
    assert_eq!(recording.decode(Convert { keeps_fields: true }).unwrap(), text);
}

#[test]
fn a_version_1_witness_is_verified_and_written_back_byte_for_byte() {
    let recording = Reader::new().read(fixture("history-v1.jsonl").as_bytes()).unwrap();
    let (map, history) = recording.decode_as::<Map<Value, Value>>().unwrap();
    let text = fixture("witness-v1.json");
    let witness = read_witness(&map, &history, text.as_bytes()).unwrap().unwrap();
    assert_eq!(verify(&map, &history, &witness), Ok(()));
    let mut written = Vec::new();
    write_witness(&map, &history, &witness, &mut written).unwrap();
    assert_eq!(written, text.as_bytes());

    for (right, wrong) in
        [("\"thread\":1", "\"thread\":2"), ("put", "get"), ("\"inv\":0", "\"inv\":2")]
    {
        let other = text.replace(right, wrong);
        assert!(read_witness(&map, &history, other.as_bytes()).unwrap().is_err(), "{other}");
    }
    let newer = read_witness(&map, &history, &br#"{"histcheck":2,"order":[]}"#[..]).unwrap_err();
    assert!(newer.to_string().contains("format version 2"), "{newer}");
}

#[test]
fn a_part_of_a_history_names_each_events_source_and_keeps_that_ones_fields() {
    let whole = Reader::new().read(fixture("history-v1.jsonl").as_bytes()).unwrap();
    let part = r#"{"type":"inv","thread":1,"op":"remove","key":"y"} {"type":"fail","thread":1}"#;
    let (map, part) =
        Reader::new().read(part.as_bytes()).unwrap().decode_as::<Map<_, _>>().unwrap();
    let mut text = Vec::new();
    let writer = NativeWriter { origins: Some(&[5, 6]), sources: Some(whole.sources()) };
    writer.write(&map, &part, &mut text).unwrap();
    let expected = r#"{"histcheck":1,"spec":"map","recorder":"fixture"}
{"type":"inv","thread":1,"op":"remove","key":"y","source":5}
{"type":"fail","thread":1,"op":"remove","source":6,"error":"refused"}
"#;
    assert_eq!(String::from_utf8(text).unwrap(), expected);
}

#[test]
fn a_jepsen_field_with_one_of_our_names_is_not_read_back_as_ours() {
    let edn = "{:type :invoke, :f :write, :value 1, :process 7, :thread 2}";
    let native = Reader::new().read(edn.as_bytes()).unwrap().decode(Convert { keeps_fields: true });
    assert!(native.unwrap().contains(r#""thread":7,"op":"write","value":1,"original_thread":2}"#));
}

#[test]
fn a_write_that_fails_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    write_file(&path, |out| out.write_all(b"old")).unwrap();
    let failing = |out: &mut dyn io::Write| {
        out.write_all(&[b'x'; 1 << 20])?;
        Err(io::Error::other("the disk is full"))
    };
    assert!(write_file(&path, failing).unwrap_err().to_string().ends_with("out: the disk is full"));
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
