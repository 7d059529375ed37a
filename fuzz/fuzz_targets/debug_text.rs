//! The parser of `Debug` text behind `Value::of`.

#![no_main]

use std::fmt;

use histcheck::Value;

struct Verbatim(String);

impl fmt::Debug for Verbatim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

libfuzzer_sys::fuzz_target!(|text: String| {
    assert_eq!(Value::of(&text).as_str(), Some(&*text));
    assert!(!Value::of(&Verbatim(text)).to_string().is_empty());
});
