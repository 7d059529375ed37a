//! Holds the records of a block that has been parsed, until its turn.

use crate::format::Error;
use crate::format::assemble::Assembler;
use crate::format::entry::{
    Entry, Extras, IntegerRow, Interval, Name, Preamble, Remark, Sink, Symbols,
};
use crate::format::tape::Tape;

#[derive(Default)]
pub(super) struct Buffer {
    symbols: Symbols,
    pub tape: Tape,
    /// The records that are no events, each with the number of events before it.
    records: Vec<(u32, Record)>,
    /// Kept apart, since they would make every record half as large again.
    intervals: Vec<Interval>,
}

enum Record {
    Preamble(u32, Box<Preamble>),
    /// The next of the intervals.
    Interval,
    Remark(u32, Remark),
    Rows(Vec<IntegerRow>, Vec<Name>),
}

impl Buffer {
    /// Passes the records on, and is then ready for another block.
    pub fn replay(&mut self, out: &mut Assembler) -> Result<(), Error> {
        let names: Vec<Name> = self.symbols.names().map(|name| out.symbols().name(name)).collect();
        self.symbols.forget_names();
        let rename = |name: &mut Name| *name = names[*name as usize];
        let rename_all =
            |extras: &mut Extras| extras.iter_mut().for_each(|extra| rename(&mut extra.0));
        let (mut intervals, mut next_row) = (self.intervals.drain(..), 0);
        for (rows_before, record) in self.records.drain(..) {
            if rows_before > 0 || !matches!(record, Record::Preamble(..)) || !out.is_blank() {
                out.release()?;
            }
            out.replay(self.tape.view(), next_row..rows_before as usize, &names)?;
            next_row = rows_before as usize;
            let (line, taken) = match record {
                Record::Preamble(line, preamble) => (line, out.preamble(line, *preamble)),
                Record::Interval => {
                    let mut interval = intervals.next().expect("each has its record");
                    rename(&mut interval.name);
                    rename_all(&mut interval.extras);
                    (interval.line, out.interval(interval))
                }
                Record::Remark(line, mut remark) => {
                    if let Remark::Stray(stray) = &mut remark
                        && let Ok(entry) = &mut stray.as_row
                    {
                        entry.name.iter_mut().for_each(rename);
                        rename_all(&mut entry.extras);
                    }
                    (line, out.remark(line, remark))
                }
                Record::Rows(rows, mut names) => {
                    names.iter_mut().for_each(rename);
                    (1, out.rows(rows, names))
                }
            };
            taken.map_err(|error| error.at(line))?;
        }
        if !out.hold(self.tape.view(), &names) {
            out.release()?;
            out.replay(self.tape.view(), next_row..self.tape.rows.len(), &names)?;
        }
        self.tape.clear();
        Ok(())
    }

    fn add(&mut self, record: Record) -> Result<(), Error> {
        self.records.push((self.tape.rows.len() as u32, record));
        Ok(())
    }
}

impl Sink for Buffer {
    fn symbols(&mut self) -> &mut Symbols {
        &mut self.symbols
    }

    fn tape(&mut self) -> Option<(&mut Tape, &mut Symbols)> {
        Some((&mut self.tape, &mut self.symbols))
    }

    fn preamble(&mut self, line: u32, preamble: Preamble) -> Result<(), Error> {
        self.add(Record::Preamble(line, Box::new(preamble)))
    }

    fn remark(&mut self, line: u32, remark: Remark) -> Result<(), Error> {
        self.add(Record::Remark(line, remark))
    }

    fn rows(&mut self, rows: Vec<IntegerRow>, names: Vec<Name>) -> Result<(), Error> {
        self.add(Record::Rows(rows, names))
    }

    fn entry(&mut self, entry: Entry) -> Result<(), Error> {
        self.tape.push(entry);
        Ok(())
    }

    fn interval(&mut self, interval: Interval) -> Result<(), Error> {
        self.intervals.push(interval);
        self.add(Record::Interval)
    }
}
