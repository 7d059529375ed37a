//! A list of integers that is as narrow as they allow.

use crate::format::Error;
use crate::format::limits::make_room_for;

/// Holds each integer as an `N`, until one does not fit.
#[derive(Clone, Debug)]
pub(in crate::format) enum Column<N> {
    Narrow(Vec<N>),
    Wide(Vec<i64>),
}

impl<N> Default for Column<N> {
    fn default() -> Self {
        Self::Narrow(Vec::new())
    }
}

impl<N: Copy + Default + Into<i64> + TryFrom<i64>> Column<N> {
    pub fn len(&self) -> usize {
        match self {
            Self::Narrow(numbers) => numbers.len(),
            Self::Wide(numbers) => numbers.len(),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> i64 {
        match self {
            Self::Narrow(numbers) => numbers[index].into(),
            Self::Wide(numbers) => numbers[index],
        }
    }

    pub fn extend(
        &mut self,
        more: impl ExactSizeIterator<Item = i64> + Clone,
    ) -> Result<(), Error> {
        if let Self::Narrow(numbers) = self {
            make_room_for(more.len(), numbers)?;
            let (before, mut all_fit) = (numbers.len(), true);
            numbers.extend(more.clone().map(|number| {
                let narrow = N::try_from(number);
                all_fit &= narrow.is_ok();
                narrow.unwrap_or_default()
            }));
            if !all_fit {
                numbers.truncate(before);
                *self = Self::Wide(std::mem::take(self).into_wide());
            }
        }
        if let Self::Wide(numbers) = self {
            make_room_for(more.len(), numbers)?;
            numbers.extend(more);
        }
        Ok(())
    }

    pub fn into_wide(self) -> Vec<i64> {
        match self {
            Self::Narrow(numbers) => numbers.into_iter().map(Into::into).collect(),
            Self::Wide(numbers) => numbers,
        }
    }

    /// Moves the integer at `order[i]` to `i`.
    pub fn reorder(&mut self, order: &[u32]) {
        let order = order.iter().map(|&index| index as usize);
        *self = match self {
            Self::Narrow(numbers) => Self::Narrow(order.map(|index| numbers[index]).collect()),
            Self::Wide(numbers) => Self::Wide(order.map(|index| numbers[index]).collect()),
        };
    }
}
