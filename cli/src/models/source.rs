//! A client's file, and errors that point into it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use histcheck::action::{Client, ClientError};

use crate::exit::printable;

/// Far more than any client that can be explored. It keeps a mistaken path from filling memory.
const MAX_BYTES: u64 = 1 << 20;

/// How much of a line an error shows, on each side of its column.
const EXCERPT: usize = 60;

pub struct ClientFile {
    /// The path, fit for a terminal.
    pub name: String,
    text: String,
}

impl ClientFile {
    /// Reads `path`, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Self, String> {
        let name = printable(&path.display().to_string());
        let mut bytes = Vec::new();
        let mut fill = |input: &mut dyn Read| input.take(MAX_BYTES + 1).read_to_end(&mut bytes);
        let length = if path.as_os_str() == "-" {
            fill(&mut io::stdin())
        } else {
            File::open(path).and_then(|mut file| fill(&mut file))
        };
        match length {
            Err(error) => Err(format!("{name}: {error}")),
            Ok(length) if length as u64 > MAX_BYTES => {
                Err(format!("{name}: a client may be at most 1 MiB"))
            }
            // This honours a byte-order mark. What it cannot decode is refused, unless in a comment.
            Ok(_) => Ok(Self { name, text: encoding_rs::UTF_8.decode(&bytes).0.into() }),
        }
    }

    pub fn client(&self) -> Result<Client, String> {
        self.text.parse().map_err(|error| self.locate(&error))
    }

    /// `file:line:column: cause`, and then the line with a caret under the column.
    pub fn locate(&self, error: &ClientError) -> String {
        let (line, column) = (error.line(), error.column());
        let heading = format!("{}:{line}:{column}: {}", self.name, error.message());
        let text = self.text.replace("\r\n", "\n");
        match text.split(['\r', '\n']).nth(line - 1) {
            Some(text) if !text.is_empty() => {
                let skipped = column.saturating_sub(EXCERPT);
                let excerpt: String = text.chars().skip(skipped).take(2 * EXCERPT).collect();
                format!("{heading}\n  {}\n  {:>2$}", printable(&excerpt), "^", column - skipped)
            }
            _ => heading,
        }
    }
}
