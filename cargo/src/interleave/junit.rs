//! The results as JUnit XML, with a suite for each test program. What is unknown is an error.

use histcheck_text::escape;

use super::verdict::{Line, Verdict};

/// Text for an attribute or an element. XML has no way to write most control characters.
fn text(text: &str) -> String {
    let lines = Vec::from_iter(text.lines().map(escape))
        .join("\n")
        .replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    lines.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn totals(lines: &[&Line]) -> String {
    let [failures, errors] = [Verdict::Violated, Verdict::Unknown]
        .map(|verdict| lines.iter().filter(|it| it.verdict == verdict).count());
    let time = lines.iter().fold(0.0, |sum, line| sum + line.seconds);
    format!(r#"tests="{}" failures="{failures}" errors="{errors}" time="{time:.3}""#, lines.len())
}

fn case(line: &Line) -> String {
    let [name, program, details] = [&line.test, &line.program, &line.details].map(|it| text(it));
    let message = text(line.finding.as_deref().unwrap_or_default());
    let kind = line.kind.as_deref().unwrap_or("violation");
    let outcome = match line.verdict {
        Verdict::Holds => String::new(),
        Verdict::Unknown => format!(r#"<error type="unknown" message="{message}"/>"#),
        Verdict::Violated => {
            format!(r#"<failure type="{kind}" message="{message}">{details}</failure>"#)
        }
    };
    format!(
        "<testcase name=\"{name}\" classname=\"{program}\" time=\"{:.3}\">{outcome}\
         <system-out>{}</system-out></testcase>\n",
        line.seconds,
        text(&line.heading())
    )
}

pub fn junit(lines: &[Line]) -> String {
    let lines = Vec::from_iter(lines);
    let suite = |lines: &[&Line]| {
        let cases = String::from_iter(lines.iter().map(|line| case(line)));
        format!(
            "<testsuite name=\"{}\" {}>\n{cases}</testsuite>\n",
            text(&lines[0].program),
            totals(lines)
        )
    };
    let suites =
        String::from_iter(lines.chunk_by(|one, next| one.program == next.program).map(suite));
    let totals = totals(&lines);
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"histcheck\" {totals}>\n{suites}</testsuites>\n"
    )
}
