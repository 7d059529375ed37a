//! Finds and removes options in another program's arguments.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::ops::Range;

use crate::error::Fallible;

/// The options of `cargo run` whose value may be the next argument.
const LONG_WITH_VALUES: [&str; 13] = [
    "--bin",
    "--color",
    "--config",
    "--example",
    "--features",
    "--jobs",
    "--lockfile-path",
    "--manifest-path",
    "--message-format",
    "--package",
    "--profile",
    "--target",
    "--target-dir",
];
const SHORT_WITH_VALUES: [char; 4] = ['F', 'Z', 'j', 'p'];

/// The arguments before any `--`.
pub fn options(arguments: &[OsString]) -> &[OsString] {
    arguments.split(|argument| argument == "--").next().unwrap_or_default()
}

pub fn has(arguments: &[OsString], flags: &[&str]) -> bool {
    options(arguments).iter().any(|option| flags.iter().any(|flag| option == flag))
}

/// Each use of an option, before any `--`: the arguments that it takes up, and its value. That is
/// the next argument, or joined to a long name by `=`, or to a short one by nothing.
fn uses(arguments: &[OsString], name: &str) -> Vec<(Range<usize>, OsString)> {
    let joined = if name.starts_with("--") { format!("{name}=") } else { name.into() };
    let options = options(arguments).iter().enumerate();
    let uses = options.filter_map(|(at, argument)| match argument.to_str()? {
        alone if alone == name => Some((at..at + 2, arguments.get(at + 1)?.clone())),
        text => Some((at..at + 1, text.strip_prefix(&joined)?.into())),
    });
    uses.collect()
}

pub fn values(arguments: &[OsString], name: &str) -> Vec<OsString> {
    uses(arguments, name).into_iter().map(|(_, value)| value).collect()
}

/// The uses of these options, for another command.
pub fn repeat(arguments: &[OsString], names: &[&str]) -> Vec<OsString> {
    let spans = names.iter().flat_map(|name| uses(arguments, name));
    spans.flat_map(|(span, _)| arguments[span].to_vec()).collect()
}

/// The option that sets one of Cargo's settings to a text.
pub fn config(key: &str, text: &OsStr) -> Fallible<[String; 2]> {
    let text = text
        .to_str()
        .ok_or_else(|| format!("Cargo needs UTF-8, and {} is none", text.display()))?;
    // A string of JSON is one of TOML.
    Ok(["--config".into(), format!("{key}={}", serde_json::to_string(text)?)])
}

/// `cargo run` gives the program all from the first argument that is no option. This puts `--` there.
pub fn set_program_arguments_apart(arguments: &mut Vec<OsString>) {
    let mut awaits_value = false;
    let first = options(arguments).iter().skip(1).position(|argument| {
        let argument = argument.to_string_lossy();
        let is_option = argument.len() > 1 && argument.starts_with('-');
        // Short options may be run together, and the first that takes a value takes the rest.
        let takes_value = match argument.starts_with("--") {
            true => LONG_WITH_VALUES.contains(&&*argument),
            false => is_option && argument.find(SHORT_WITH_VALUES) == Some(argument.len() - 1),
        };
        !std::mem::replace(&mut awaits_value, takes_value) && !is_option
    });
    if let Some(first) = first {
        arguments.insert(1 + first, "--".into());
    }
}

/// A compiler's arguments with each `@file` read in, and one spelling for the options that we look at.
pub fn spelled_out(arguments: Vec<OsString>) -> Fallible<Vec<OsString>> {
    let mut all = Vec::new();
    for argument in arguments {
        match argument.to_str().and_then(|argument| argument.strip_prefix('@')) {
            Some(file) => {
                let text = fs::read_to_string(file)
                    .map_err(|error| format!("cannot read {file}: {error}"))?;
                all.extend(text.lines().map(OsString::from));
            }
            None => all.push(argument),
        }
    }
    let respell = |argument: OsString| match argument.to_str().unwrap_or_default() {
        "-O" => "-Copt-level=3".into(),
        "-g" => "-Cdebuginfo=2".into(),
        "--codegen" => "-C".into(),
        text => {
            text.strip_prefix("--codegen=").map_or(argument.clone(), |it| format!("-C{it}").into())
        }
    };
    Ok(all.into_iter().map(respell).collect())
}

/// Removes each use of an option whose value `is_removed` picks.
pub fn remove(arguments: &mut Vec<OsString>, name: &str, is_removed: impl Fn(&str) -> bool) {
    for (span, value) in uses(arguments, name).into_iter().rev() {
        if is_removed(&value.to_string_lossy()) {
            arguments.drain(span);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(line: &str) -> Vec<OsString> {
        line.split(' ').map(OsString::from).collect()
    }

    #[test]
    fn an_option_is_found_in_each_spelling_and_not_among_the_tests_arguments() {
        let mut line =
            split("--target a --target-dir b --target=c -C lto -Clto=fat -Cx -- --target d");
        assert_eq!(values(&line, "--target"), ["a", "c"]);
        remove(&mut line, "-C", |value| value.starts_with("lto"));
        remove(&mut line, "--target-dir", |_| true);
        assert_eq!(line, split("--target a --target=c -Cx -- --target d"));
    }

    #[test]
    fn the_programs_arguments_begin_at_the_first_that_is_no_option_and_no_value() {
        for (line, expected) in [
            ("run --bin a -r x --help", "run --bin a -r -- x --help"),
            ("run -rp a -Fp x -- y", "run -rp a -Fp -- x -- y"),
            ("run --target-dir=a - --target b", "run --target-dir=a -- - --target b"),
            ("run --release -- x", "run --release -- x"),
        ] {
            let mut line = split(line);
            set_program_arguments_apart(&mut line);
            assert_eq!(line, split(expected));
        }
    }
}
