//! fastlin's intervals.

#![no_main]

use histcheck::format::Reader;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    histcheck_fuzz::exercise(Reader::new().format("fastlin".parse().unwrap()), input);
});
