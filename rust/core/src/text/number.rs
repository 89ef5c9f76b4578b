//! Decimal numbers, correctly rounded.

/// Each is exact in an `f64`, so one division by it rounds correctly.
const POWERS_OF_TEN: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

const MISSING_WORDS: [&str; 20] = [
    "", "nan", "-nan", "+nan", "na", "n/a", "n.a.", "<na>", "#n/a", "#na", "\\n", "null", "none",
    "-", "--", "inf", "-inf", "+inf", "#div/0!", "#value!",
];

const fn each_byte(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

pub(super) fn means_missing(field: &[u8]) -> bool {
    MISSING_WORDS.iter().any(|word| word.as_bytes().eq_ignore_ascii_case(field))
}

/// The number that starts at `at`, and where it ends. It must begin with a sign or a digit.
///
/// Up to seven characters are read as one word, since loops over digits are mispredicted.
#[inline(always)]
pub(super) fn plain(text: &[u8], at: usize, mark: u8) -> Option<(f64, usize)> {
    let Some(bytes) = text.get(at..).and_then(<[u8]>::first_chunk::<9>) else {
        return long(text, at, mark);
    };
    let negative = bytes[0] == b'-';
    let signed = usize::from(negative | (bytes[0] == b'+'));
    let word = u64::from_le_bytes(*bytes[signed..].first_chunk()?);
    let digits = word ^ each_byte(b'0');
    // The top bit of each byte that is no digit. A carry can only spoil bytes after such a one.
    let others = (digits.wrapping_add(each_byte(0x76)) | digits) & each_byte(0x80);
    let whole = others.trailing_zeros() & 56;
    if others == 0 || whole == 0 {
        return long(text, at, mark);
    }
    let has_mark = (word >> whole) as u8 == mark;
    let ends = if has_mark { others & (others - 1) } else { others };
    if ends == 0 {
        return long(text, at, mark);
    }
    let end = ends.trailing_zeros() & 56;
    if ((word >> end) as u8 | 0x20) == b'e' {
        return long(text, at, mark);
    }
    let before = (1u64 << whole) - 1;
    let count = end - 8 * u32::from(has_mark);
    let mut value = ((digits & before) | ((digits >> 8) & !before)) << (64 - count);
    value = (value.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    value = (value.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    value = value.wrapping_mul(10_000 << 32 | 1) >> 32;
    let size = value as i64 as f64 / POWERS_OF_TEN[((count - whole) / 8) as usize & 7];
    let signed_size = f64::from_bits(size.to_bits() | u64::from(negative) << 63);
    Some((signed_size, at + signed + (end / 8) as usize))
}

#[inline(never)]
fn long(text: &[u8], at: usize, mark: u8) -> Option<(f64, usize)> {
    let rest = text.get(at..)?;
    let mut end = usize::from(matches!(rest.first()?, b'-' | b'+'));
    let mut value = 0u64;
    let mut take_digits = |end: &mut usize| {
        let start = *end;
        while let Some(digit @ b'0'..=b'9') = rest.get(*end) {
            value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
            *end += 1;
        }
        *end - start
    };
    let (whole, mut decimals) = (take_digits(&mut end), 0);
    if rest.get(end) == Some(&mark) {
        end += 1;
        decimals = take_digits(&mut end);
    }
    let has_exponent = matches!(rest.get(end), Some(b'e' | b'E'));
    if (1..16).contains(&(whole + decimals)) && !has_exponent {
        let size = value as f64 / POWERS_OF_TEN[decimals];
        return Some((if rest[0] == b'-' { -size } else { size }, at + end));
    }
    if has_exponent {
        end += 1 + usize::from(matches!(rest.get(end + 1), Some(b'-' | b'+')));
        end += rest[end..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    }
    let value: f64 = match mark {
        b'.' => str::from_utf8(&rest[..end]).ok()?.parse().ok()?,
        _ => str::from_utf8(&rest[..end]).ok()?.replace(char::from(mark), ".").parse().ok()?,
    };
    value.is_finite().then_some((value, at + end))
}

/// A whole field as a number.
pub(super) fn any(field: &[u8], mark: u8) -> Option<f64> {
    let (size, sign) = match field.strip_prefix("−".as_bytes()) {
        Some(size) if !matches!(size.first(), Some(b'-' | b'+')) => (size, -1.0),
        _ => (field, 1.0),
    };
    long(size, 0, mark).filter(|(_, end)| *end == size.len()).map(|(value, _)| sign * value)
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha8Rng;
    use rand_chacha::rand_core::{Rng, SeedableRng};

    #[test]
    fn any_string_of_number_characters_reads_as_the_standard_library_reads_it() {
        let mut source = ChaCha8Rng::seed_from_u64(1);
        let alphabet = b"01234567890123456789012345678900..-+e";
        for _ in 0..300_000 {
            let length = 1 + source.next_u32() % 20;
            let pick = |_| char::from(alphabet[source.next_u32() as usize % alphabet.len()]);
            let field: String = (0..length).map(pick).collect();
            let expected = field.parse().ok().filter(|v: &f64| v.is_finite()).map(f64::to_bits);
            for (mark, text) in [(b'.', field.clone()), (b',', field.replace('.', ","))] {
                let line = format!("{text};123456789");
                let quick = super::plain(line.as_bytes(), 0, mark);
                let quick = quick.filter(|(_, end)| *end == text.len());
                assert_eq!(quick.map(|(value, _)| value.to_bits()), expected, "{text}");
                assert_eq!(super::any(text.as_bytes(), mark).map(f64::to_bits), expected, "{text}");
            }
        }
    }
}
