//! Violin's logs.

#![no_main]

use histcheck::format::Reader;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    histcheck_fuzz::exercise(Reader::new().format("violin".parse().unwrap()), input);
});
