//! Seeded damage to each sample: a quick stand-in for the fuzz targets.

use std::fmt;

use histcheck::Value;
use histcheck::format::{Format, NilRead, Reader};
use histcheck::internal::AnyBuiltin;

use super::{Convert, fixtures, meaning};

const TOKENS: [&str; 30] = [
    "#{",
    "#:a",
    "#<",
    "#inst \"1-1T9+1\"",
    "\\u0000",
    ".0M",
    "/3",
    "\t:ok\t",
    "{",
    "}",
    "[",
    "]",
    "(",
    "\"",
    "\\",
    "\\u",
    "#",
    "#_",
    ":",
    ",",
    ";",
    "\n",
    "\t",
    " ",
    "-",
    "0",
    ".5e",
    "null",
    "99999999999999999999",
    "ж",
];

fn damaged(sample: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let end = bytes.len().min(at + random.usize(..6));
        let patch = match random.u8(..8) {
            0 => vec![random.u8(..)],
            1 => sample.iter().skip(random.usize(..sample.len())).take(30).copied().collect(),
            2 => {
                bytes.truncate(at);
                continue;
            }
            _ => TOKENS[random.usize(..TOKENS.len())].into(),
        };
        bytes.splice(at..end, patch);
    }
    bytes
}

fn samples() -> Vec<Vec<u8>> {
    let mut paths: Vec<_> =
        fixtures().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().map(|path| std::fs::read(path).unwrap()).collect()
}

#[test]
fn no_damage_causes_a_panic_and_whatever_is_read_survives_conversion() {
    let mut random = fastrand::Rng::with_seed(1);
    let convert =
        |reader: &Reader, bytes: &[u8]| reader.read(bytes)?.decode(Convert { keeps_fields: true });
    let mut read = 0;
    for sample in samples() {
        for _ in 0..1_000 {
            let reader = match random.u8(..6) {
                0 => Reader::new().format(*random.choice(Format::ALL).unwrap()),
                1 => Reader::new().independent(true),
                2 => Reader::new().nil_read(NilRead::Any).allow_truncated(true),
                _ => Reader::new(),
            };
            match convert(&reader, &damaged(&sample, &mut random)) {
                Ok(native) => {
                    assert_eq!(convert(&Reader::new(), native.as_bytes()).unwrap(), native);
                    read += 1;
                }
                Err(error) => assert!(error.to_string().lines().count() <= 2, "{error}"),
            }
        }
    }
    assert!(read > 250, "only {read} inputs reached a decoder");
}

/// A space before each colon turns the one-pass path off.
#[test]
fn the_native_shortcut_reads_what_the_general_path_reads_and_only_valid_json() {
    let mut random = fastrand::Rng::with_seed(2);
    let reader = Reader::new().format("native".parse().unwrap());
    let sample = include_bytes!("fixtures/stack.jsonl");
    for _ in 0..10_000 {
        let Ok(text) = String::from_utf8(damaged(sample, &mut random)) else { continue };
        let quick = meaning(&reader, &text).ok();
        assert_eq!(quick, meaning(&reader, text.replace("\"type\":", "\"type\" :")).ok(), "{text}");
        let mut values = serde_json::Deserializer::from_str(&text).into_iter::<serde_json::Value>();
        assert!(quick.is_none() || values.all(|value| value.is_ok()), "{text}");
    }
}

#[test]
fn no_debug_text_causes_a_panic() {
    struct Verbatim(String);

    impl fmt::Debug for Verbatim {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str(&self.0)
        }
    }

    let mut random = fastrand::Rng::with_seed(3);
    let sample = br#"A { b: Some([1, -2.5e3, "x\u{7f}", 'c']), c: {1: (), 2: B(None)} }"#;
    for _ in 0..10_000 {
        let text = String::from_utf8_lossy(&damaged(sample, &mut random)).into_owned();
        assert_eq!(Value::of(&text), Value::from(&*text));
        let value = Value::of(&Verbatim(text));
        assert_eq!(serde_json::from_str::<Value>(&value.to_string()).unwrap(), value);
    }
}
