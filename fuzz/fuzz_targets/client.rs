//! The parser of client programs.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Err(error) = String::from_utf8_lossy(input).parse::<histcheck::action::Client>() {
        assert!(!error.to_string().is_empty());
    }
});
