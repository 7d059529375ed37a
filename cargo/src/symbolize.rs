//! `cargo-histcheck symbolize PROGRAM`, which the harness runs. It is here so that no test has to
//! build a reader of debug information.
//!
//! Each line of the input is an address in the program's file, in hexadecimal. It is answered at once,
//! with a line for every function that is inlined there, from the innermost, and then an empty line.
//! A line's fields are the line number, the column, the function and the file, with tabs between.

use std::ffi::OsString;
use std::io;
use std::io::{BufWriter, Write};

use addr2line::{Loader, demangle_auto};

use crate::error::Fallible;

pub fn run(arguments: &[OsString]) -> Fallible<()> {
    let [program] = arguments else { return Err("`symbolize` takes one program".into()) };
    let unreadable = |error| format!("cannot read {}: {error}", program.display());
    let loader = Loader::new(program).map_err(unreadable)?;
    let mut out = BufWriter::new(io::stdout().lock());
    for address in io::stdin().lines() {
        let address = address?;
        let address =
            u64::from_str_radix(&address, 16).map_err(|_| format!("{address:?} is no address"))?;
        let mut frames = loader.find_frames(address).map_err(unreadable)?;
        while let Some(frame) = frames.next()? {
            let Some(addr2line::Location { file: Some(file), line, column }) = frame.location
            else {
                continue;
            };
            let function = frame.function.as_ref().and_then(|name| name.demangle().ok());
            // Line tables alone name only the functions that have others inlined into them.
            let symbol = || Some(demangle_auto(loader.find_symbol(address)?.into(), None));
            let function = function.or_else(symbol);
            let (line, column) = (line.unwrap_or(0), column.unwrap_or(0));
            writeln!(out, "{line}\t{column}\t{}\t{file}", function.unwrap_or_default())?;
        }
        writeln!(out)?;
        out.flush()?;
    }
    Ok(())
}
