//! Detection, compression and encodings, and then whichever parser they lead to.

#![no_main]

use histcheck::format::Reader;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    histcheck_fuzz::exercise(Reader::new(), input);
});
