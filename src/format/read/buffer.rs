//! Holds the records of a block that was parsed ahead of its turn.

use crate::format::Error;
use crate::format::entry::{
    Entry, Extras, IntegerRow, Interval, Name, Preamble, Remark, Sink, Symbols,
};

#[derive(Default)]
pub(super) struct Buffer {
    symbols: Symbols,
    records: Vec<Record>,
    /// Kept apart, since they would make every record half as large again.
    intervals: Vec<Interval>,
}

enum Record {
    Preamble(u32, Box<Preamble>),
    Entry(Entry),
    /// The next of the intervals.
    Interval,
    Remark(u32, Remark),
    Rows(Vec<IntegerRow>, Vec<Name>),
}

impl Buffer {
    /// Passes the records on, and is then ready for another block.
    pub fn replay(&mut self, sink: &mut impl Sink) -> Result<(), Error> {
        let names: Vec<Name> = self.symbols.names().map(|name| sink.symbols().name(name)).collect();
        self.symbols.forget_names();
        let rename = |name: &mut Name| *name = names[*name as usize];
        let rename_all =
            |extras: &mut Extras| extras.iter_mut().for_each(|extra| rename(&mut extra.0));
        let rename_entry = |entry: &mut Entry| {
            entry.name.iter_mut().for_each(rename);
            rename_all(&mut entry.extras);
        };
        let mut intervals = self.intervals.drain(..);
        for record in self.records.drain(..) {
            let (line, taken) = match record {
                Record::Preamble(line, preamble) => (line, sink.preamble(line, *preamble)),
                Record::Entry(mut entry) => {
                    rename_entry(&mut entry);
                    (entry.line, sink.entry(entry))
                }
                Record::Interval => {
                    let mut interval = intervals.next().expect("each has its record");
                    rename(&mut interval.name);
                    rename_all(&mut interval.extras);
                    (interval.line, sink.interval(interval))
                }
                Record::Remark(line, mut remark) => {
                    if let Remark::Stray(stray) = &mut remark {
                        stray.as_row.iter_mut().for_each(rename_entry);
                    }
                    (line, sink.remark(line, remark))
                }
                Record::Rows(rows, mut names) => {
                    names.iter_mut().for_each(rename);
                    (1, sink.rows(rows, names))
                }
            };
            taken.map_err(|error| error.at(line))?;
        }
        Ok(())
    }
}

impl Sink for Buffer {
    fn symbols(&mut self) -> &mut Symbols {
        &mut self.symbols
    }

    fn preamble(&mut self, line: u32, preamble: Preamble) -> Result<(), Error> {
        self.records.push(Record::Preamble(line, Box::new(preamble)));
        Ok(())
    }

    fn remark(&mut self, line: u32, remark: Remark) -> Result<(), Error> {
        self.records.push(Record::Remark(line, remark));
        Ok(())
    }

    fn rows(&mut self, rows: Vec<IntegerRow>, names: Vec<Name>) -> Result<(), Error> {
        self.records.push(Record::Rows(rows, names));
        Ok(())
    }

    fn entry(&mut self, entry: Entry) -> Result<(), Error> {
        self.records.push(Record::Entry(entry));
        Ok(())
    }

    fn interval(&mut self, interval: Interval) -> Result<(), Error> {
        self.records.push(Record::Interval);
        self.intervals.push(interval);
        Ok(())
    }
}
