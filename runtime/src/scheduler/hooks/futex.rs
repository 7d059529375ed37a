//! The system call `futex`, as futex(2) has it. An error is its number, negated.

use std::ffi::{c_int, c_long};
use std::sync::atomic::Ordering::SeqCst;

use libc::{CLOCK_MONOTONIC, CLOCK_REALTIME, EAGAIN, EINVAL, ETIMEDOUT};

use super::time::duration_at;
use crate::scheduler::hook::Hook;
use crate::scheduler::os::real;
use crate::scheduler::request::{Instruction, Request};
use crate::scheduler::state::thread::{Futex, Queue};
use crate::scheduler::waits::Waited;
use crate::scheduler::wakes;
use crate::{Kind, Rmw};

const ANY_BITS: u32 = u32::MAX;

/// For a thread that is not watched, whose wake-up a scheduler's thread may be waiting for.
pub fn count_wakes([address, flags, _, _, other, _]: [usize; 6]) {
    match flags as c_int & libc::FUTEX_CMD_MASK {
        libc::FUTEX_WAIT | libc::FUTEX_WAIT_BITSET => {}
        libc::FUTEX_WAKE_OP => [address, other].into_iter().for_each(wakes::count_wake),
        _ => wakes::count_wake(address),
    }
}

/// # Safety
///
/// As for the system call.
pub unsafe fn futex(hook: &mut Hook, arguments: [usize; 6]) -> Result<c_long, c_int> {
    let [address, flags, value, timeout, other, last] = arguments;
    let (flags, operation) = (flags as c_int, flags as c_int & libc::FUTEX_CMD_MASK);
    let queue = |address| Queue { address, is_private: flags & libc::FUTEX_PRIVATE_FLAG != 0 };
    let has_bits = matches!(operation, libc::FUTEX_WAIT_BITSET | libc::FUTEX_WAKE_BITSET);
    let bits = if has_bits { last as u32 } else { ANY_BITS };
    if bits == 0 || !address.is_multiple_of(4) {
        return Err(EINVAL);
    }
    // The kernel takes a count for an `int`, and a second one in place of the timeout.
    let counts = [value as i32, timeout as i32];
    match operation {
        libc::FUTEX_WAIT | libc::FUTEX_WAIT_BITSET => {
            let is_realtime = flags & libc::FUTEX_CLOCK_REALTIME != 0;
            let clock = if is_realtime { CLOCK_REALTIME } else { CLOCK_MONOTONIC };
            // SAFETY: a wait's timeout is null or readable.
            let deadline = unsafe { duration_at(timeout as *const _) }?.map(|time| {
                if has_bits { hook.time.when(clock, time) } else { hook.time.after(time) }
            });
            let (value, wakes) = (Some(value as u32), wakes::wakes(address));
            match hook.wait(Futex { queue: queue(address), value, bits, wakes }, deadline) {
                Waited::Woken | Waited::Dismissed => Ok(0),
                Waited::TimedOut => Err(ETIMEDOUT),
                Waited::Changed => Err(EAGAIN),
            }
        }
        libc::FUTEX_WAKE | libc::FUTEX_WAKE_BITSET => {
            hook.waking(address, |hook| Ok(wake(hook, queue(address), bits, counts[0])))
        }
        libc::FUTEX_REQUEUE | libc::FUTEX_CMP_REQUEUE => hook.waking(address, |hook| {
            let [Ok(woken), Ok(moved)] = counts.map(usize::try_from) else { return Err(EINVAL) };
            if operation == libc::FUTEX_CMP_REQUEUE && hook.read_futex(address) != last as u32 {
                return Err(EAGAIN);
            }
            // SAFETY: the caller vouches for the call.
            let outsiders = unsafe { real::syscall(libc::SYS_futex, arguments) }.max(0);
            hook.record.is_disturbed |= outsiders > 0;
            let woken = hook.wake(queue(address), ANY_BITS, woken);
            Ok(outsiders + (woken + hook.requeue(queue(address), queue(other), moved)) as c_long)
        }),
        libc::FUTEX_WAKE_OP => {
            // SAFETY: the caller vouches for the second futex.
            let wakes_other = unsafe { operate(hook, other, last as u32) }?;
            hook.waking(address, |hook| {
                let woken = wake(hook, queue(address), ANY_BITS, counts[0]);
                Ok(woken
                    + if wakes_other { wake(hook, queue(other), ANY_BITS, counts[1]) } else { 0 })
            })
        }
        _ => hook.give_up(
            "it uses a futex operation that is not modelled, such as one with priority inheritance",
        ),
    }
}

/// The kernel wakes a waiter before it looks at the count, so any count wakes at least one.
fn wake(hook: &mut Hook, queue: Queue, bits: u32, count: i32) -> c_long {
    let flags =
        libc::FUTEX_WAKE_BITSET | if queue.is_private { libc::FUTEX_PRIVATE_FLAG } else { 0 };
    let arguments = [queue.address, flags as usize, count as usize, 0, 0, bits as usize];
    // SAFETY: the kernel checks the address, and writes nothing.
    let wake_outsiders = || unsafe { real::syscall(libc::SYS_futex, arguments) }.max(0);
    let outsiders = if hook.test.is_some() { 0 } else { wake_outsiders() };
    hook.record.is_disturbed |= outsiders > 0;
    outsiders + hook.wake(queue, bits, count.max(1) as usize) as c_long
}

/// Makes the update that `FUTEX_WAKE_OP` encodes, and gives the result of its comparison.
unsafe fn operate(hook: &mut Hook, address: usize, encoded: u32) -> Result<bool, c_int> {
    let [mut operand, compared] = [8, 20].map(|shift| (encoded << shift).cast_signed() >> 20);
    if encoded >> 28 & libc::FUTEX_OP_OPARG_SHIFT as u32 != 0 {
        operand = 1 << (operand & 31);
    }
    let (rmw, operand) = match (encoded >> 28 & 7) as c_int {
        libc::FUTEX_OP_SET => (Rmw::Swap, operand),
        libc::FUTEX_OP_ADD => (Rmw::Add, operand),
        libc::FUTEX_OP_OR => (Rmw::Or, operand),
        libc::FUTEX_OP_ANDN => (Rmw::And, !operand),
        libc::FUTEX_OP_XOR => (Rmw::Xor, operand),
        _ => return Err(libc::ENOSYS),
    };
    let operation = Instruction::Update(rmw, operand.cast_unsigned().into());
    let request = Request { address, size: 4, operation, ordering: SeqCst };
    // The update and the wake-ups are one step.
    let mut event = hook.event(Kind::Load, address);
    // SAFETY: the caller vouches for it.
    let found = unsafe { hook.atomic_within_step(request, &mut event) } as i32;
    match (encoded >> 24 & 15) as c_int {
        libc::FUTEX_OP_CMP_EQ => Ok(found == compared),
        libc::FUTEX_OP_CMP_NE => Ok(found != compared),
        libc::FUTEX_OP_CMP_LT => Ok(found < compared),
        libc::FUTEX_OP_CMP_LE => Ok(found <= compared),
        libc::FUTEX_OP_CMP_GT => Ok(found > compared),
        libc::FUTEX_OP_CMP_GE => Ok(found >= compared),
        _ => Err(libc::ENOSYS),
    }
}
