//! Guiding a search under sc by the threads' clocks, which need not agree.
//!
//! **Idea.** An object that is sc often has one true order, which each thread's clock records late by
//! some *lag*. At any point of that order, the time on a thread's own clock lies after the start of
//! its last move and before the return of its next call. With the right lags taken off, one instant
//! fits all the threads.
//!
//! ```text
//! thread a      last move |---------------| next return
//! thread b           |------------|
//! thread c                              |--------|        c has run too far, or its lag is greater
//!                                    ^ the instant that fits best
//! ```
//!
//! The *penalty* is by how much the threads miss the instant that fits best. Each miss also moves
//! that thread's lag a little, so a run learns the lags as it goes, and follows clocks that drift.
//!
//! **Why it is right.** The penalty only says which nodes the layered search tries first, so it
//! cannot make a verdict wrong.
//!
//! **Cost.** Linear in the threads, for each move.
//!
//! **Source.** Our own.

/// The share of a miss that goes into the lag. It is more for the first few moves, when nothing is
/// known.
const LEAST_RATE: f64 = 0.01;
const FIRST_MOVES: f64 = 6.0;
/// The penalty of a miss as long as one call. The clocks say much more than how many reads have
/// run.
const PENALTY_PER_CALL: f64 = 16.0;
/// Steps towards the instant that fits best.
const REFINEMENTS: usize = 3;

/// What a run knows of one thread. Times are in events.
#[derive(Clone, Copy)]
struct Note {
    last_start: u32,
    lag: f32,
}

impl Note {
    fn unpack(word: u64) -> Self {
        Self { last_start: word as u32, lag: f32::from_bits((word >> 32) as u32) }
    }

    fn pack(self) -> u64 {
        u64::from(self.lag.to_bits()) << 32 | u64::from(self.last_start)
    }
}

pub(super) fn note_move(note: &mut u64, start: u32) {
    *note = Note { last_start: start, ..Note::unpack(*note) }.pack();
}

/// There is a note for each thread. A thread that is done has the greatest time for its next return.
pub(super) fn penalty(notes: &mut [u64], next_return: impl Fn(usize) -> u32, nth: u32) -> f32 {
    // The instants that fit each thread.
    let bounds = |(thread, &word): (usize, &u64)| {
        let Note { last_start, lag } = Note::unpack(word);
        [last_start, next_return(thread)].map(|time| f64::from(time) - f64::from(lag))
    };
    let bounds: Vec<[f64; 2]> = notes.iter().enumerate().map(bounds).collect();
    let miss = |&[first, last]: &[f64; 2], now: f64| (first - now).max(0.0) + (last - now).min(0.0);
    let mut now = bounds.iter().map(|&[first, _]| first).fold(f64::MIN, f64::max);
    for _ in 0..REFINEMENTS {
        let misses = bounds.iter().map(|bounds| miss(bounds, now));
        let count = misses.clone().filter(|&miss| miss != 0.0).count();
        now += misses.sum::<f64>() / (count + 1) as f64;
    }
    let rate = LEAST_RATE.max(FIRST_MOVES / (f64::from(nth) + 2.0 * FIRST_MOVES));
    let mut penalty = 0.0;
    for (word, bounds) in notes.iter_mut().zip(&bounds) {
        let (miss, note) = (miss(bounds, now), Note::unpack(*word));
        *word = Note { lag: note.lag + (rate * miss) as f32, ..note }.pack();
        penalty += miss.abs();
    }
    // One call of each thread takes two events of each.
    (PENALTY_PER_CALL * penalty / (2 * notes.len().max(1)) as f64) as f32
}
