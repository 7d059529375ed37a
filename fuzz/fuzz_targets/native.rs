//! The JSON scanner, which must accept nothing that serde_json refuses, and the native format.

#![no_main]

use histcheck::format::Reader;
use serde_json::Deserializer;
use serde_json::value::RawValue;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let reader = Reader::new().format("native".parse().unwrap());
    if input.starts_with(b"{\"") && reader.read(input).is_ok() {
        assert!(Deserializer::from_slice(input).into_iter::<&RawValue>().all(|json| json.is_ok()));
    }
    histcheck_fuzz::exercise(reader, input);
});
