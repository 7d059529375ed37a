//! What a file holds beyond its history: where each event stood, and the fields kept for display.

use crate::Value;

/// Where a history's events came from.
#[derive(Clone, Debug, Default)]
pub struct Sources(pub(crate) SourceTables);

/// What a reader fills in.
#[derive(Clone, Debug, Default)]
pub struct SourceTables {
    /// The file's name.
    pub file: Option<String>,
    /// For each event.
    pub lines: Vec<u32>,
    /// The names of operations and fields.
    pub names: Vec<Box<str>>,
    /// Each with its event and the index of its name, ascending by event.
    pub fields: Vec<(u32, u32, Value)>,
    /// Those of the header that the format does not define.
    pub header_fields: Vec<(String, Value)>,
    /// Whether the file names no threads.
    pub threadless: bool,
    /// Whether it has only the calls' ends.
    pub timeless: bool,
}

impl SourceTables {
    /// The name with this index.
    pub fn spelling(&self, name: u32) -> &str {
        &self.names[name as usize]
    }
}

/// Opens [`Sources`].
pub trait Tables {
    /// To read.
    fn tables(&self) -> &SourceTables;
    /// To fill in.
    fn tables_mut(&mut self) -> &mut SourceTables;
}

impl Tables for Sources {
    fn tables(&self) -> &SourceTables {
        &self.0
    }

    fn tables_mut(&mut self) -> &mut SourceTables {
        &mut self.0
    }
}

impl Sources {
    /// The line on which `event` was written, counted from 1.
    pub fn line(&self, event: usize) -> Option<usize> {
        self.0.lines.get(event).map(|&line| line as usize)
    }

    /// The fields of `event` that its format does not define, such as Jepsen's `time` and `error`.
    pub fn fields(&self, event: usize) -> impl Iterator<Item = (&str, &Value)> {
        let first = self.0.fields.partition_point(|field| (field.0 as usize) < event);
        let fields =
            self.0.fields[first..].iter().take_while(move |field| field.0 as usize == event);
        fields.map(|(_, name, value)| (self.0.spelling(*name), value))
    }

    /// Whether the file says which thread made each call. If not, the history's threads are only
    /// lanes that keep overlapping calls apart, and sequential consistency has no meaning.
    pub fn has_threads(&self) -> bool {
        !self.0.threadless
    }

    /// Whether the file says when each call began. If not, all of the history's events are one instant,
    /// and neither linearizability nor quiescent consistency has a meaning.
    pub fn has_times(&self) -> bool {
        !self.0.timeless
    }
}
