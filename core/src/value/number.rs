//! Numbers: one form for each, and an exact order across integers and floats.

use std::cmp::Ordering;

use super::{Repr, Value};

/// The bits of a finite float other than zero, which decide its equality.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Float(u64);

impl Float {
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// The order of two numbers, or `None` if either is something else.
pub(super) fn compare(a: &Value, b: &Value) -> Option<Ordering> {
    // A float never equals an integer here, so it lies strictly above its floor.
    let against = |integer: i128, float: f64| {
        if integer <= float.floor() as i128 { Ordering::Less } else { Ordering::Greater }
    };
    match (a.as_integer(), b.as_integer()) {
        (Some(a), Some(b)) => Some(a.cmp(&b)),
        (Some(a), None) => Some(against(a, b.as_f64()?)),
        (None, Some(b)) => Some(against(b, a.as_f64()?).reverse()),
        (None, None) => a.as_f64()?.partial_cmp(&b.as_f64()?),
    }
}

impl From<i64> for Value {
    #[inline]
    fn from(number: i64) -> Self {
        Self(Repr::Int(number))
    }
}

impl From<u64> for Value {
    #[inline]
    fn from(number: u64) -> Self {
        Self(i64::try_from(number).map_or(Repr::Large(number), Repr::Int))
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        i64::from(number).into()
    }
}

impl From<u32> for Value {
    fn from(number: u32) -> Self {
        i64::from(number).into()
    }
}

impl From<usize> for Value {
    fn from(number: usize) -> Self {
        (number as u64).into()
    }
}

/// JSON has no infinities and no NaN, so those become strings.
impl From<f64> for Value {
    fn from(number: f64) -> Self {
        if !number.is_finite() {
            return number.to_string().into();
        }
        let whole = (number.fract() == 0.0).then_some(number as i128);
        let signed = whole.and_then(|whole| i64::try_from(whole).ok()).map(Repr::Int);
        let large = whole.and_then(|whole| u64::try_from(whole).ok()).map(Repr::Large);
        Self(signed.or(large).unwrap_or(Repr::Float(Float(number.to_bits()))))
    }
}

#[cfg(test)]
mod tests {
    use crate::Value;

    #[test]
    fn numbers_of_every_form_sort_by_size() {
        let ascending: [Value; 10] = [
            (-1e300).into(),
            i64::MIN.into(),
            (-0.5).into(),
            (-0.0).into(),
            0.5.into(),
            9_007_199_254_740_992.0.into(),
            9_007_199_254_740_993_i64.into(),
            9_223_372_036_854_775_808.0.into(),
            u64::MAX.into(),
            18_446_744_073_709_551_616.0.into(),
        ];
        for (i, a) in ascending.iter().enumerate() {
            for (j, b) in ascending.iter().enumerate() {
                assert_eq!(a.cmp(b), i.cmp(&j), "{a} against {b}");
                assert_eq!(a == b, i == j);
            }
        }
    }
}
