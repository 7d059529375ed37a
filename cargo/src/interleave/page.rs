//! A finding as a page of HTML, with no script and nothing to fetch.

use histcheck_text::sheet::{Row, Sheet};

const STYLE: &str = "\
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif }
body { margin: 2em }
pre, td { font: 13px/1.5 ui-monospace, monospace; white-space: pre-wrap }
table { border-collapse: collapse; margin: 1em 0 }
caption { text-align: left; padding-bottom: .5em }
th { position: sticky; top: 0; background: Canvas; text-align: left }
th, td { border-left: 1px solid #8886; padding: 1px .8em; vertical-align: top }
td:last-child, .Fold { color: light-dark(#595959, #aaa) }
.Fault { background: #e5484d33; font-weight: bold }
.Switch { background: #f5a62333 }
small { display: block; font: inherit; font-style: italic; padding-left: 2em }";

fn text(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

pub fn page(test: &str, finding: &str, sheet: &Sheet, notes: &[String], replay: &str) -> String {
    let sheet = sheet.escaped();
    let row = |row: &Row| {
        let [before, after] =
            [row.thread, sheet.threads.len() - row.thread - 1].map(|it| "<td>".repeat(it));
        let [words, note, place] = [&row.text, &row.note, &row.place].map(|it| text(it));
        format!(
            "<tr class={:?}>{before}<td>{words}<small>{note}</small>{after}<td>{place}\n",
            row.kind
        )
    };
    let headings =
        String::from_iter(sheet.threads.iter().map(|name| format!("<th>{}", text(name))));
    let rows = String::from_iter(sheet.rows.iter().map(row));
    let notes = String::from_iter(notes.iter().map(|note| format!("<pre>{}</pre>\n", text(note))));
    let [test, finding, caption, replay] = [test, finding, &sheet.caption, replay].map(text);
    format!(
        "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n<title>{test}</title>\n<style>{STYLE}</style>\n\
         <h1>{test}</h1>\n<pre class=Fault>{finding}</pre>\n{notes}\
         <table>\n<caption>{caption}</caption>\n<tr>{headings}<th>line\n{rows}</table>\n\
         <p>To replay it:\n<pre>{replay}</pre>\n"
    )
}
