//! How values, threads and states are put in a sentence.

use std::fmt::{self, Debug, Write};

use crate::Value;
pub(crate) use histcheck_text::clip;
pub(crate) use histcheck_text::english::count;

/// Longer values lose their middle. A core file has them in full.
const VALUE_CHARS: usize = 60;
const STATE_CHARS: usize = 100;
/// No more of a state than this is even formatted.
const STATE_BYTES: usize = 8192;

pub(crate) fn brief(item: &impl fmt::Display) -> String {
    clip(&item.to_string(), VALUE_CHARS)
}

pub(crate) fn thread(name: &Value) -> String {
    name.as_str().map_or_else(|| brief(name), |name| brief(&name))
}

/// A state's `Debug` text, shortened at a cost that does not grow with the state.
pub(crate) fn state(state: &dyn Debug) -> String {
    struct Bounded(String);

    impl Write for Bounded {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let room = text.floor_char_boundary(STATE_BYTES - self.0.len());
            self.0.push_str(&text[..room]);
            if room == text.len() { Ok(()) } else { Err(fmt::Error) }
        }
    }

    let mut text = Bounded(String::new());
    if write!(text, "{state:?}").is_ok() {
        clip(&text.0, STATE_CHARS)
    } else {
        text.0.chars().take(STATE_CHARS).chain(['…']).collect()
    }
}
