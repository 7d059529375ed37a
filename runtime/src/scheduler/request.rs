//! An atomic operation that the object asks for, and how it is really made.

use std::cmp::{max_by_key, min_by_key};
use std::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64, Ordering};

use crate::memory::Effect;
use crate::{Kind, Rmw};

#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Load,
    Store(u64),
    Update(Rmw, u64),
    Cas { expected: u64, new: u64, failure: Ordering, is_weak: bool },
}

/// An operation on the atomic of `size` bytes at `address`.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub address: usize,
    pub size: u8,
    pub operation: Instruction,
    pub ordering: Ordering,
}

impl Request {
    /// What the operation is if it finds `value`.
    #[inline]
    pub fn access(&self, value: u64) -> Effect {
        // With its sign bit flipped, a signed number ranks as an unsigned one.
        let rank = |is_signed: bool| {
            move |value: &u64| value ^ u64::from(is_signed) << (8 * self.size - 1)
        };
        let updated = match self.operation {
            Instruction::Load => return Effect::Load(self.ordering),
            Instruction::Store(new) => return Effect::Store(new, self.ordering),
            Instruction::Cas { expected, failure, .. } if value != expected => {
                return Effect::Load(failure);
            }
            Instruction::Cas { new, .. } | Instruction::Update(Rmw::Swap | Rmw::Cas, new) => new,
            Instruction::Update(Rmw::Add, operand) => value.wrapping_add(operand),
            Instruction::Update(Rmw::Sub, operand) => value.wrapping_sub(operand),
            Instruction::Update(Rmw::And, operand) => value & operand,
            Instruction::Update(Rmw::Or, operand) => value | operand,
            Instruction::Update(Rmw::Xor, operand) => value ^ operand,
            Instruction::Update(Rmw::Nand, operand) => !(value & operand),
            Instruction::Update(Rmw::Max { is_signed }, operand) => {
                max_by_key(value, operand, rank(is_signed))
            }
            Instruction::Update(Rmw::Min { is_signed }, operand) => {
                min_by_key(value, operand, rank(is_signed))
            }
        };
        Effect::Update(updated & (u64::MAX >> (64 - 8 * u32::from(self.size))), self.ordering)
    }

    /// Whether it is the one with which the standard library's `Mutex::lock` begins.
    pub fn is_like_mutex(&self) -> bool {
        matches!(self.operation, Instruction::Cas { expected: 0, new: 1, is_weak: false, .. })
            && self.size == 4
    }

    /// What a compare-and-swap must find.
    pub fn expected(&self) -> Option<u64> {
        if let Instruction::Cas { expected, .. } = self.operation { Some(expected) } else { None }
    }

    /// What kind of event the operation is if it finds `value`.
    pub fn kind(&self, value: u64) -> Kind {
        match self.operation {
            Instruction::Load => Kind::Load,
            Instruction::Store(_) => Kind::Store,
            Instruction::Update(rmw, _) => Kind::Update(rmw),
            Instruction::Cas { expected, .. } if value == expected => Kind::Update(Rmw::Cas),
            Instruction::Cas { .. } => Kind::FailedCas,
        }
    }

    /// Whether it takes a lock if it finds `value`, as far as can be told: an Acquire swap or
    /// compare-and-swap finds zero.
    pub fn takes_lock(&self, value: u64) -> bool {
        value == 0
            && matches!(self.access(value), Effect::Update(1.., Acquire))
            && matches!(self.kind(value), Kind::Update(Rmw::Cas | Rmw::Swap))
    }

    /// Makes the real operation, and gives what it found.
    ///
    /// # Safety
    ///
    /// There must be an atomic of this size at the address.
    #[inline(always)]
    pub unsafe fn perform(&self) -> u64 {
        // SeqCst will do for any ordering. Only for a store does it cost much more.
        macro_rules! on {
            ($atomic:ty, $integer:ty) => {{
                // SAFETY: the caller vouches for it.
                let atomic = unsafe { <$atomic>::from_ptr(self.address as *mut $integer) };
                let mut found = atomic.load(SeqCst);
                loop {
                    match self.access(found.into()) {
                        Effect::Load(_) => {}
                        Effect::Store(new, SeqCst) => atomic.store(new as $integer, SeqCst),
                        Effect::Store(new, _) => atomic.store(new as $integer, Release),
                        Effect::Update(new, _) => {
                            let exchange =
                                atomic.compare_exchange(found, new as $integer, SeqCst, SeqCst);
                            if let Err(now) = exchange {
                                found = now;
                                continue;
                            }
                        }
                    }
                    break found.into();
                }
            }};
        }
        match self.size {
            1 => on!(AtomicU8, u8),
            2 => on!(AtomicU16, u16),
            4 => on!(AtomicU32, u32),
            _ => on!(AtomicU64, u64),
        }
    }
}
