//! Runs a format's parser over the input.
//!
//! A file with a record a line is never held whole. Each thread reads the next block, parses it,
//! and then assembles the blocks whose turn has come, unless another thread is at that already.
//!
//! Where a block ends must change nothing. So a parser keeps no state from record to record, and
//! faults are reported in file order, whichever thread met them first. Parsing a block ahead of its
//! turn is a bet that it starts with a record. If the block before ends inside one, the bet is
//! thrown away, and the two are joined and parsed again.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::buffer::Buffer;
use super::input::{Block, BlockEnd, Input};
use crate::format::assemble::Assembler;
use crate::format::dialect::{Layout, Plan};
use crate::format::syntax::count_lines;
use crate::format::tape::MAX_BLOCK_BYTES;
use crate::format::{Error, limits};
use histcheck_core::internal::parallel;

/// The threads meet after so many blocks each, which bounds how many can wait to be assembled.
const BLOCKS_PER_THREAD: usize = 16;
/// Assembly is sequential, and more parsers than this would only wait for it.
const MAX_THREADS: usize = 8;

/// A block that is parsed ahead of its turn.
struct ParseJob {
    block: Block,
    buffer: Buffer,
    lines: u32,
    parsed: Result<(), Error>,
}

/// Takes the blocks in file order.
struct Joiner<'a> {
    plan: &'a Plan,
    out: &'a mut Assembler,
    /// The text from the start of a record that no block so far has finished.
    unfinished: Vec<u8>,
    /// Its length when it was last tried. It must double before the next try, so time stays linear.
    tried: usize,
    dropped: Option<Error>,
    /// For the blocks that are parsed in their turn.
    buffer: Buffer,
}

/// Returns the fault of a last record that was cut short, and is left out.
pub(super) fn parse(
    input: &mut Input<'_>,
    plan: &Plan,
    out: &mut Assembler,
) -> Result<Option<Error>, Error> {
    let mut joiner = Joiner {
        plan,
        out,
        unfinished: Vec::new(),
        tried: 0,
        dropped: None,
        buffer: Buffer::default(),
    };
    let mut block = if plan.layout == Layout::Document { input.rest() } else { input.block() };
    // The first block is parsed in its turn, and so are all where there is no thread to help.
    loop {
        let is_last = block.is_last();
        joiner.parse(block)?;
        if is_last {
            break;
        }
        let threads = parallel::threads().min(MAX_THREADS);
        if threads > 1 {
            in_parallel(input, threads, &mut joiner)?;
            break;
        }
        block = input.block();
    }
    Ok(joiner.dropped)
}

/// What the threads share.
struct Pipeline<'a, 'b, 'c> {
    plan: &'a Plan,
    source: Mutex<Source<'a, 'b>>,
    waiting: Mutex<Backlog>,
    joiner: Mutex<&'a mut Joiner<'c>>,
}

struct Source<'a, 'b> {
    input: &'a mut Input<'b>,
    blocks_read: usize,
    has_ended: bool,
}

#[derive(Default)]
struct Backlog {
    /// By their places in the file.
    jobs: BTreeMap<usize, ParseJob>,
    /// The place that is assembled next. After a fault it stays where no job is.
    turn: usize,
    free_buffers: Vec<Buffer>,
    wants_flat_arrays: bool,
}

fn in_parallel(
    input: &mut Input<'_>,
    threads: usize,
    joiner: &mut Joiner<'_>,
) -> Result<(), Error> {
    let pipeline = Pipeline {
        plan: joiner.plan,
        source: Mutex::new(Source { input, blocks_read: 0, has_ended: false }),
        waiting: Mutex::new(Backlog {
            wants_flat_arrays: joiner.out.wants_flat_arrays(),
            ..Backlog::default()
        }),
        joiner: Mutex::new(joiner),
    };
    let mut limit = 0;
    while !lock(&pipeline.source).has_ended {
        limit += threads * BLOCKS_PER_THREAD;
        let mut outcomes = vec![Ok(()); threads];
        parallel::for_each_mut(&mut outcomes, |outcome| {
            while outcome.is_ok() && pipeline.parse_next(limit) {
                *outcome = pipeline.assemble();
            }
        });
        outcomes.into_iter().collect::<Result<(), Error>>()?;
        // A job may have come just as the thread that was assembling found none.
        pipeline.assemble()?;
    }
    Ok(())
}

impl Pipeline<'_, '_, '_> {
    /// Returns whether there was a block, before the one at `limit`.
    fn parse_next(&self, limit: usize) -> bool {
        let mut source = lock(&self.source);
        if source.has_ended || source.blocks_read == limit {
            return false;
        }
        let (place, mut block) = (source.blocks_read, source.input.block());
        (source.blocks_read, source.has_ended) = (place + 1, block.is_last());
        drop(source);
        let mut waiting = lock(&self.waiting);
        let mut buffer = waiting.free_buffers.pop().unwrap_or_default();
        buffer.tape.is_flat = waiting.wants_flat_arrays;
        drop(waiting);
        let (lines, parsed) = (count_lines(&block.bytes), block.parse(self.plan, &mut buffer));
        lock(&self.waiting).jobs.insert(place, ParseJob { block, buffer, lines, parsed });
        true
    }

    fn assemble(&self) -> Result<(), Error> {
        let Ok(mut joiner) = self.joiner.try_lock() else { return Ok(()) };
        loop {
            let mut waiting = lock(&self.waiting);
            let turn = waiting.turn;
            let Some(job) = waiting.jobs.remove(&turn) else { return Ok(()) };
            drop(waiting);
            let buffer = joiner.take(job)?;
            let mut waiting = lock(&self.waiting);
            waiting.turn += 1;
            waiting.wants_flat_arrays = joiner.out.wants_flat_arrays();
            waiting.free_buffers.push(buffer);
        }
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Joiner<'_> {
    /// Returns the job's buffer, which is then free for another.
    fn take(&mut self, job: ParseJob) -> Result<Buffer, Error> {
        let ParseJob { block, mut buffer, lines, parsed } = job;
        if !self.unfinished.is_empty() {
            return self.parse(block).map(|()| Buffer::default());
        }
        let assembled = buffer.replay(self.out).and(parsed);
        self.conclude(block, lines, assembled).map(|()| buffer)
    }

    fn parse(&mut self, mut block: Block) -> Result<(), Error> {
        if !self.unfinished.is_empty() {
            limits::make_room_for(block.bytes.len(), &mut self.unfinished)?;
            self.unfinished.append(&mut block.bytes);
            if self.unfinished.len() > limits::MAX_DOCUMENT_BYTES {
                return Err(limits::document_too_large());
            } else if !block.is_last() && self.unfinished.len() < 2 * self.tried {
                return Ok(());
            }
            block.bytes = std::mem::take(&mut self.unfinished);
        }
        // A document that is too long for a tape is assembled as it is parsed.
        let parsed = if block.bytes.len() > MAX_BLOCK_BYTES {
            self.out.release().and_then(|()| block.parse(self.plan, self.out))
        } else {
            self.buffer.tape.is_flat = self.out.wants_flat_arrays();
            let parsed = block.parse(self.plan, &mut self.buffer);
            self.buffer.replay(self.out).and(parsed)
        };
        let lines = count_lines(&block.bytes);
        self.conclude(block, lines, parsed)
    }

    /// Moves past a block, or places its fault in the file.
    fn conclude(
        &mut self,
        mut block: Block,
        lines: u32,
        result: Result<(), Error>,
    ) -> Result<(), Error> {
        let lines_before = self.out.lines_before;
        self.out.lines_before = lines_before.saturating_add(lines);
        let Err(error) = result else { return Ok(()) };
        if let (Some(length), BlockEnd::More) = (error.unfinished_length(), &block.end) {
            self.unfinished = block.bytes.split_off(block.bytes.len() - length);
            self.out.lines_before = lines_before.saturating_add(count_lines(&block.bytes));
            self.tried = length;
            return Ok(());
        }
        let error = error.showing_line_of(&block.bytes).after_lines(lines_before);
        // To drop the only record would be to drop a whole document.
        if !error.is_cut_short() || self.out.is_blank() {
            return Err(error);
        }
        self.dropped = Some(error);
        Ok(())
    }
}
