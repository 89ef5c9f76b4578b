//! Parses the body of a delimited text file into columns. The caller finds its [`Layout`].
//!
//! Rows first meet a quick reading, in batches, that knows only plain numbers and stamps. A row
//! that it declines is read again, field by field, with quotes, blanks and words.

mod batch;
mod careful;
mod fields;
mod number;
mod stamp;
mod steps;
mod words;
mod write;

use std::ops::Range;

pub use fields::owned as split;
pub use stamp::{DayOrder, FIRST_YEAR, LAST_YEAR, Seen, StampForm, StampReader, Unreadable};
pub use steps::{StampSurvey, are_within, in_nanoseconds, survey_stamps};
pub use write::{Cells, write_rows};

use crate::MISSING_MARKERS;
use batch::Batch;
use careful::Parser;

/// What a field of each row is read as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Skip,
    /// A number, for which the usual markers mean missing.
    Measured,
    /// A number, such as a record's, for which 9999 is a value like any other.
    Counted,
    Text,
    Stamp,
    /// The time of day, where the stamp holds only the date.
    Clock,
}

#[derive(Debug, Clone)]
pub struct Layout {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    /// The decimal mark, or `None` to take either and record which were met.
    pub decimal: Option<u8>,
    pub roles: Vec<Role>,
    pub stamps: StampForm,
    pub missing_numbers: Vec<f64>,
    pub missing_words: Vec<Vec<u8>>,
    /// Title, header and unit lines, which are passed over if they come again.
    pub headers: Vec<Vec<u8>>,
}

/// What only some files need beside their [`Layout`].
#[derive(Debug, Clone, Default)]
pub struct Refinements {
    /// The point or comma that sets thousands apart, even in a number that has no other mark.
    pub thousands: Option<u8>,
    /// Further markers that, like the usual ones, mean missing in measured fields alone.
    pub measured_markers: Vec<f64>,
    /// The fields that may end in a per cent sign, and what such a number is divided by.
    pub percent: Vec<(usize, f64)>,
    /// A shorter fraction of a second has lost its leading zeros: with 3, `.7` is 7 ms.
    pub fraction_digits: usize,
    /// Each key's field must be one of the layout's.
    pub keys: Vec<Key>,
}

/// A field that says whose row it is, such as a turbine's name.
#[derive(Debug, Clone)]
pub struct Key {
    pub field: usize,
    /// Rows with any other value are passed over. With none, the values are only recorded.
    pub wanted: Vec<Vec<u8>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FaultKind {
    /// These three leave the row out.
    ShortRow,
    LongRow,
    BadStamp,
    /// The value becomes NaN.
    BadNumber,
    /// These two leave the row out, and put the whole file in doubt.
    StampOutOfRange,
    OtherHeader,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    pub kind: FaultKind,
    /// Counted from 0 at the start of the text.
    pub line: usize,
    /// The field at fault, or the number of fields in a short or long row.
    pub field: usize,
    /// Where the line lies in the text.
    pub bytes: Range<usize>,
}

/// Numbers and texts are in the order of their fields.
#[derive(Debug, Default)]
pub struct Parsed {
    /// With no stamps, each row's number from 0. Rows that are left out keep their numbers.
    pub time: Vec<i64>,
    pub numbers: Vec<Vec<f64>>,
    pub texts: Vec<Vec<Vec<u8>>>,
    pub lines: usize,
    /// The first few faults, and the first of each kind in each field.
    pub faults: Vec<Fault>,
    pub rows_left_out: usize,
    pub bad_numbers: usize,
    /// Lines of delimiters alone, which are passed over like blank ones.
    pub empty_rows: usize,
    pub stamps: Seen,
    /// The first line with a decimal point, and with a decimal comma, where either was allowed.
    pub decimal_lines: [Option<usize>; 2],
    /// Rows that a key passed over. They get no number.
    pub rows_not_chosen: usize,
    /// The first few values of each key: in all rows if it chooses, and else in the chosen ones.
    pub keys: Vec<Vec<Vec<u8>>>,
    /// The bytes at the end that begin a row whose quoted field goes on in the next text.
    pub unfinished: usize,
}

/// Reads whole lines, which may end in LF, CR LF or CR.
pub fn parse(layout: &Layout, text: &[u8]) -> Parsed {
    parse_refined(layout, &Refinements::default(), text, false)
}

/// Like [`parse`]. If `more_follows`, a last row that ends inside quotes is left unread.
pub fn parse_refined(
    layout: &Layout,
    refinements: &Refinements,
    text: &[u8],
    more_follows: bool,
) -> Parsed {
    let mut parser = Parser::new(layout, refinements, text, room_for(layout, refinements, text));
    let mut batch = Batch::new(layout, refinements);
    let mut at = 0;
    while at < text.len() {
        if let Some(batch) = &mut batch {
            let (next, declined) =
                batch.read(text, at, &mut parser.stamps, &parser.last_keys, &mut parser.out);
            at = next;
            if !declined {
                continue;
            }
        }
        let Some(next) = parser.read(at, more_follows) else { break };
        at = next;
    }
    let unfinished = text.len().saturating_sub(at);
    Parsed { stamps: parser.stamps.seen, unfinished, ..parser.out }
}

/// Empty columns with room for as many rows as the start of the text promises.
fn room_for(layout: &Layout, refinements: &Refinements, text: &[u8]) -> Parsed {
    let sample = &text[..text.len().min(1 << 13)];
    let rows = (memchr::memchr_iter(b'\n', sample).count() + 1) * text.len() / sample.len().max(1);
    let rows = rows.min(text.len() / layout.roles.len().max(1)) * 9 / 8;
    let roles = layout.roles.iter();
    Parsed {
        time: Vec::with_capacity(rows),
        numbers: roles
            .clone()
            .filter(|r| r.is_number())
            .map(|_| Vec::with_capacity(rows))
            .collect(),
        texts: vec![Vec::new(); roles.filter(|role| **role == Role::Text).count()],
        keys: vec![Vec::new(); refinements.keys.len()],
        ..Parsed::default()
    }
}

impl Role {
    #[inline(always)]
    fn is_number(self) -> bool {
        matches!(self, Self::Measured | Self::Counted)
    }
}

impl Parsed {
    fn next_row_number(&self) -> i64 {
        (self.time.len() + self.rows_left_out) as i64
    }
}

impl Layout {
    fn markers<'a>(
        &'a self,
        refinements: &'a Refinements,
        role: Role,
    ) -> impl Iterator<Item = f64> {
        let usual = MISSING_MARKERS.iter().chain(&refinements.measured_markers);
        usual.filter(move |_| role == Role::Measured).chain(&self.missing_numbers).copied()
    }
}

/// A field as a number: NaN for a word that means missing, and `None` for any other text.
pub fn read_number(field: &[u8], mark: u8) -> Option<f64> {
    number::any(field, mark).or_else(|| number::means_missing(field).then_some(f64::NAN))
}

/// Whether a field is a number with some decimal mark, perhaps in thousands or per cent.
pub fn is_number(field: &[u8]) -> bool {
    let mark = number::likely_mark(field);
    let plain = number::any(field, mark).or_else(|| number::grouped(field, mark, None));
    plain.or_else(|| number::percentage(field, mark)).is_some()
}
