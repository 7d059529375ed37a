//! Tells a loop that never ends from one that is only long.
//!
//! Ten million polls of a flag take the same steps as a spin that nothing ends. They differ in a
//! counter, which is in a register, on the stack or on the heap. So for a while all that the threads
//! come to is remembered: each step with its value, each value that is overwritten, and each thread's
//! registers and stack. If they then go on and on, and come to nothing new, they are in a cycle.
//!
//! Threads that spin side by side may never all come to the same places at once, so this asks for less
//! than [`states`](super::state::states) does. As there, a stack is looked at only from its shallowest hook.

use super::hook::Hook;
use super::os::frames;
use super::state::turn::MOST_REMEMBERED;

impl Hook {
    /// Notes what the running thread has found at an address, while a cycle is looked for.
    #[cold]
    pub fn note_for_cycle(&mut self, address: usize, value: u64, is_step: bool) {
        let (frame, number, end) = (self.frame, self.current, self.thread().stack.end);
        let Some(cycle) = self.stall.cycle.as_mut().filter(|it| it.seen.len() <= MOST_REMEMBERED)
        else {
            return;
        };
        cycle.see((address, value));
        cycle.steps += u32::from(is_step);
        cycle.active |= 1 << number;
        if frame >= cycle.shallowest[number] {
            cycle.shallowest[number] = frame;
            // SAFETY: the frame is this hook's, on the running thread's stack.
            let state = unsafe { frames::state_outside(frame, end) };
            if state.is_some_and(|state| cycle.see(state)) {
                cycle.returned |= 1 << number;
            }
        }
    }
}
