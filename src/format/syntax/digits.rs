//! Integers, which are most of a large history's text.

use crate::Value;

/// The integer that `word` is, if it fits in 64 bits.
pub(in crate::format) fn integer(word: &str) -> Option<Value> {
    word.parse::<i64>().map(Value::from).or_else(|_| word.parse::<u64>().map(Value::from)).ok()
}

/// `12` of `12.00`. Read as a float, such an integer would lose its last digits past 2^53.
pub(super) fn without_zero_fraction(number: &str) -> Option<&str> {
    let whole = number.trim_end_matches('0').strip_suffix('.')?;
    integer(whole).map(|_| whole)
}

/// Moves past the digits that `rest` starts with, and a minus sign, if they fit an `i64`.
#[inline(always)]
pub(in crate::format) fn leading_integer(rest: &mut &str) -> Option<i64> {
    let (number, length) = integer_at(rest.as_bytes(), 0)?;
    *rest = rest.get(length..)?;
    Some(number)
}

/// The same for the integer that starts at `start`. Gives it, and where it ends.
#[inline(always)]
pub(in crate::format) fn integer_at(text: &[u8], start: usize) -> Option<(i64, usize)> {
    const POWERS: [u64; 9] =
        [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let (size, count) = digits_at(text, start);
    if (1..8).contains(&count) {
        return Some((size as i64, start + count));
    }
    let is_negative = count == 0 && text.get(start) == Some(&b'-');
    let first = start + usize::from(is_negative);
    let (mut size, mut count) = if is_negative { digits_at(text, first) } else { (size, count) };
    let mut end = first + count;
    while count == 8 {
        let more;
        (more, count) = digits_at(text, end);
        size = size.wrapping_mul(POWERS[count]).wrapping_add(more);
        end += count;
    }
    // Nineteen digits cannot wrap round.
    let size = i64::try_from(size).ok().filter(|_| (1..=19).contains(&(end - first)))?;
    Some((if is_negative { -size } else { size }, end))
}

#[inline(always)]
fn digits_at(text: &[u8], at: usize) -> (u64, usize) {
    let rest = text.get(at..).unwrap_or_default();
    up_to_eight_digits(rest.first_chunk().copied().unwrap_or_else(|| padded(rest)))
}

#[cold]
fn padded(last_bytes: &[u8]) -> [u8; 8] {
    std::array::from_fn(|index| last_bytes.get(index).copied().unwrap_or_default())
}

/// The value and the count of the leading digits, found without a branch on how many there are.
/// Neighbours are merged by multiplication, as in Lemire's "Number parsing at a gigabyte per second".
#[inline(always)]
fn up_to_eight_digits(bytes: [u8; 8]) -> (u64, usize) {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let word = u64::from_le_bytes(bytes) ^ (0x30 * EACH);
    // A byte above 9 gets its top bit set. A carry can only spoil the bytes after such a one.
    let others = (word | word.wrapping_add(0x76 * EACH)) & (0x80 * EACH);
    let count = others.trailing_zeros() / 8;
    let ones = word.unbounded_shl(64 - 8 * count);
    let hundreds = (ones.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let myriads = (hundreds.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    (myriads.wrapping_mul(1 + (10_000 << 32)) >> 32, count as usize)
}

#[cfg(test)]
mod tests {
    #[test]
    fn leading_integers_of_every_length_are_those_that_the_standard_library_parses() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let digits: String = (0..random.usize(..20)).map(|_| random.digit(10)).collect();
            let number = format!("{}{digits}", ["", "-"][random.usize(..2)]);
            let tail = ["", " 12345678", "/", ":9999999", "\u{ff}1234567"][random.usize(..5)];
            let text = format!("{number}{tail}");
            let mut rest = &*text;
            let found = super::leading_integer(&mut rest).map(|found| (found, rest));
            assert_eq!(found, number.parse().ok().map(|number| (number, tail)), "{text}");
        }
    }
}
