//! One web page, which needs no network.
//!
//! The page is a fixed script and style sheet, and the history as JSON. The script only ever sets
//! text, so nothing in a history can become markup.

mod data;
mod window;

use std::fmt;
use std::io::{self, Write};

use histcheck_text::sheet::Sheet;

use crate::explain::Explanation;
use crate::levels::Judged;
use crate::native::Sources;
use crate::spec::HistoryOf;
use crate::{Condition, Spec, Verdict};

const TEMPLATE: &str = include_str!("page.html");
const STYLE: &str = concat!(
    include_str!("page.css"),
    include_str!("chart.css"),
    include_str!("cycle.css"),
    include_str!("sheet.css")
);
/// They share one scope, in this order.
const SCRIPTS: [&str; 7] = [
    include_str!("script/base.js"),
    include_str!("script/layout.js"),
    include_str!("script/chart.js"),
    include_str!("script/panels.js"),
    include_str!("script/cycle.js"),
    include_str!("script/sheet.js"),
    include_str!("script/main.js"),
];

/// A page that draws a history, with a tab for each verdict.
///
/// Of a history with more than a few thousand calls it shows the cores and the calls round them.
///
/// ```
/// use histcheck::report::Page;
/// use histcheck::spec::{Stack, StackOp::*};
/// use histcheck::{Condition, History, Verdict, check, explain::explain};
///
/// let mut history = History::new();
/// history.call(1, Push(7), ())?.call(2, Pop, None)?;
///
/// let stack = Stack::<u64>::new();
/// let Verdict::Violated(violation) = check(&stack, &history, Condition::Lin) else { panic!() };
/// let explanation = explain(&stack, &history, &violation);
/// let mut html = Vec::new();
/// Page::new(&stack, &history).title("my stack").explanation(&explanation).write(&mut html)?;
/// assert!(html.starts_with(b"<!doctype html>"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Page<'a, S: Spec> {
    spec: &'a S,
    history: &'a HistoryOf<S>,
    title: String,
    sources: Option<&'a Sources>,
    verdicts: Vec<(Condition, &'a Verdict<S::Ret>)>,
    explanations: Vec<&'a Explanation>,
    pub(crate) levels: &'a [Judged],
    pub(crate) sheet: Option<&'a Sheet>,
}

impl<S: Spec> fmt::Debug for Page<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Page").field("title", &self.title).finish_non_exhaustive()
    }
}

impl<'a, S: Spec> Page<'a, S> {
    /// A page of the history and no more.
    pub fn new(spec: &'a S, history: &'a HistoryOf<S>) -> Self {
        let (verdicts, explanations) = (Vec::new(), Vec::new());
        let title = "history".into();
        Self {
            spec,
            history,
            title,
            sources: None,
            verdicts,
            explanations,
            levels: &[],
            sheet: None,
        }
    }

    /// Sets the heading, such as the name of the file or the object.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Shows each call's lines and extra fields.
    pub fn sources(self, sources: &'a Sources) -> Self {
        Self { sources: Some(sources), ..self }
    }

    /// Adds a verdict on this history. One that holds is drawn with its order, and the state after
    /// each call.
    pub fn verdict(mut self, condition: Condition, verdict: &'a Verdict<S::Ret>) -> Self {
        self.verdicts.push((condition, verdict));
        self
    }

    /// Adds a violation of this history. Its core is highlighted, and in view when the page opens.
    pub fn explanation(mut self, explanation: &'a Explanation) -> Self {
        self.explanations.push(explanation);
        self
    }

    /// Writes the page.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write(&self, mut out: impl Write) -> io::Result<()> {
        out.write_all(assemble(&data::of(self).to_string()).as_bytes())?;
        out.flush()
    }
}

fn assemble(json: &str) -> String {
    // In JSON a `<` can only be within a string. Without one, nothing can end the script element.
    let json = json.replace('<', "\\u003c");
    // The data goes in last, so that it is never searched for a placeholder.
    TEMPLATE
        .replace("{style}", STYLE)
        .replace("{script}", &SCRIPTS.concat())
        .replace("{data}", &json)
}
