//! The parser of client programs.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Err(error) = histcheck::action::Client::from_bytes(input) {
        assert!(!error.to_string().is_empty());
    }
});
