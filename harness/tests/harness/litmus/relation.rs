//! Binary relations on a few events. `|` is union, `&` intersection and `*` composition.

use std::ops::{BitAnd, BitOr, Mul};

const MOST_EVENTS: usize = 12;

/// Bit `b` of row `a` says whether `a` is related to `b`.
#[derive(Clone, Copy, PartialEq)]
pub struct Relation([u16; MOST_EVENTS]);

impl Relation {
    pub fn of(events: usize, holds: &dyn Fn(usize, usize) -> bool) -> Self {
        let mut rows = [0; MOST_EVENTS];
        for (a, row) in rows[..events].iter_mut().enumerate() {
            *row = (0..events).filter(|&b| holds(a, b)).map(|b| 1 << b).sum();
        }
        Self(rows)
    }

    /// The reflexive closure.
    pub fn maybe(self) -> Self {
        Self(std::array::from_fn(|a| self.0[a] | 1 << a))
    }

    /// The transitive closure.
    pub fn plus(self) -> Self {
        let longer = self | (self * self);
        if longer == self { self } else { longer.plus() }
    }

    pub fn is_irreflexive(self) -> bool {
        (0..MOST_EVENTS).all(|a| self.0[a] & 1 << a == 0)
    }

    pub fn is_acyclic(self) -> bool {
        self.plus().is_irreflexive()
    }

    /// All that the events of a set are related to.
    fn image(&self, mut set: u16) -> u16 {
        let mut image = 0;
        while set != 0 {
            image |= self.0[set.trailing_zeros() as usize];
            set &= set - 1;
        }
        image
    }
}

impl BitOr for Relation {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|a| self.0[a] | other.0[a]))
    }
}

impl BitAnd for Relation {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|a| self.0[a] & other.0[a]))
    }
}

impl Mul for Relation {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(self.0.map(|row| other.image(row)))
    }
}
