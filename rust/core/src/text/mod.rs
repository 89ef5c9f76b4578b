//! Parses the body of a delimited text file into columns. The caller finds its [`Layout`].
//!
//! Rows first meet a quick reading, in batches, that knows only plain numbers and stamps. A row
//! that it declines is read again, field by field, with quotes, blanks and words.

mod batch;
mod fields;
mod number;
mod stamp;

use std::ops::Range;

pub use stamp::{DayOrder, FIRST_YEAR, LAST_YEAR, Seen, StampForm, StampReader, Unreadable};

use crate::MISSING_MARKERS;
use batch::Batch;

/// No more faults than this are described. All are counted.
const MOST_DESCRIBED: usize = 20;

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
}

struct Parser<'a> {
    layout: &'a Layout,
    text: &'a [u8],
    stamps: StampReader,
    /// Each row is gathered here, and kept only once it proves whole.
    time: i64,
    numbers: Vec<f64>,
    fields: Vec<Range<usize>>,
    out: Parsed,
}

/// Reads whole lines, which may end in LF, CR LF or CR.
pub fn parse(layout: &Layout, text: &[u8]) -> Parsed {
    let count = |wanted: &[Role]| layout.roles.iter().filter(|role| wanted.contains(role)).count();
    let (numbers, timed) = (count(&[Role::Measured, Role::Counted]), count(&[Role::Stamp]) > 0);
    let sample = &text[..text.len().min(1 << 13)];
    let rows = (memchr::memchr_iter(b'\n', sample).count() + 1) * text.len() / sample.len().max(1);
    let rows = rows.min(text.len() / layout.roles.len().max(1)) * 9 / 8;
    let out = Parsed {
        time: Vec::with_capacity(rows),
        numbers: (0..numbers).map(|_| Vec::with_capacity(rows)).collect(),
        texts: vec![Vec::new(); count(&[Role::Text])],
        ..Parsed::default()
    };
    let stamps = StampReader::new(layout.stamps);
    let mut parser =
        Parser { layout, text, stamps, time: 0, numbers: vec![0.0; numbers], fields: vec![], out };
    let mut batch = (count(&[Role::Text, Role::Clock]) == 0).then(|| Batch::new(numbers));
    let mut at = 0;
    while at < text.len() {
        if let Some(batch) = &mut batch {
            let (next, declined) =
                batch.read(layout, text, at, &mut parser.stamps, &mut parser.out);
            at = next;
            if !declined {
                continue;
            }
        }
        let rest = &text[at..];
        let end = at + memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        if parser.careful_row(at..end) {
            let number = parser.out.next_row_number();
            parser.out.time.push(if timed { parser.time } else { number });
            for (column, value) in parser.out.numbers.iter_mut().zip(&parser.numbers) {
                column.push(*value);
            }
        }
        parser.out.lines += 1;
        at = fields::next_line(text, end);
    }
    parser.out.stamps = parser.stamps.seen;
    parser.out
}

impl Parsed {
    fn next_row_number(&self) -> i64 {
        (self.time.len() + self.rows_left_out) as i64
    }
}

impl Layout {
    fn markers(&self, role: Role) -> impl Iterator<Item = f64> {
        let usual = MISSING_MARKERS.into_iter().filter(move |_| role == Role::Measured);
        usual.chain(self.missing_numbers.iter().copied())
    }
}

impl Parser<'_> {
    fn fault(&mut self, kind: FaultKind, field: usize, bytes: &Range<usize>) {
        match kind {
            FaultKind::BadNumber => self.out.bad_numbers += 1,
            _ => self.out.rows_left_out += 1,
        }
        let like = |fault: &Fault| {
            fault.kind == kind && (kind != FaultKind::BadNumber || fault.field == field)
        };
        if self.out.faults.len() < MOST_DESCRIBED || !self.out.faults.iter().any(like) {
            self.out.faults.push(Fault { kind, line: self.out.lines, field, bytes: bytes.clone() });
        }
    }

    /// Whether the line is a row. If it is not, and should have been, that is recorded.
    fn careful_row(&mut self, bytes: Range<usize>) -> bool {
        let (layout, text) = (self.layout, self.text);
        let line = fields::without_mark(&text[bytes.clone()]);
        let blank = |byte: &u8| *byte == layout.delimiter || b" \t\"\x1a".contains(byte);
        let is_comment = line.starts_with(b"#") && !line.get(1).is_some_and(u8::is_ascii_uppercase);
        let is_blank = line.iter().all(blank);
        let divided = layout.delimiter != b' ' && line.contains(&layout.delimiter);
        self.out.empty_rows += usize::from(is_blank && divided);
        if is_blank || is_comment || layout.headers.iter().any(|h| h == line) {
            return false;
        }
        let mut places = std::mem::take(&mut self.fields);
        let closed = fields::split(line, layout.delimiter, &mut places);
        let verdict = self.read_fields(line, &places, closed, &bytes);
        if let Err((kind, field)) = verdict {
            match fields::is_like_a_header(line, &places, layout) {
                Some(true) => {}
                Some(false) => self.fault(FaultKind::OtherHeader, 0, &bytes),
                None => self.fault(kind, field, &bytes),
            }
        }
        self.fields = places;
        verdict.is_ok()
    }

    fn read_fields(
        &mut self,
        line: &[u8],
        places: &[Range<usize>],
        closed: bool,
        bytes: &Range<usize>,
    ) -> Result<(), (FaultKind, usize)> {
        let (layout, width) = (self.layout, self.layout.roles.len());
        if places.len() < width || !closed {
            return Err((FaultKind::ShortRow, places.len()));
        }
        if places[width..].iter().any(|place| !place.is_empty()) {
            return Err((FaultKind::LongRow, places.len()));
        }
        let field = |place: usize| &line[places[place].clone()];
        let place_of = |wanted: Role| layout.roles.iter().position(|&role| role == wanted);
        if let Some(place) = place_of(Role::Stamp) {
            let stamp = self.stamps.read(field(place), place_of(Role::Clock).map(field));
            self.time = stamp.map_err(|cause| match cause {
                Unreadable::Malformed => (FaultKind::BadStamp, place),
                Unreadable::OutOfRange => (FaultKind::StampOutOfRange, place),
            })?;
        }
        let (mut numbers, mut texts) = (0, 0);
        for (place, &role) in layout.roles.iter().enumerate() {
            if matches!(role, Role::Measured | Role::Counted) {
                let value = self.read_number(field(place));
                if value.is_none() {
                    if fields::is_like_a_header(line, places, layout).is_some() {
                        return Err((FaultKind::OtherHeader, 0));
                    }
                    self.fault(FaultKind::BadNumber, place, bytes);
                }
                let unmarked = value.filter(|&value| layout.markers(role).all(|m| m != value));
                self.numbers[numbers] = unmarked.unwrap_or(f64::NAN);
                numbers += 1;
            }
        }
        for (place, _) in layout.roles.iter().enumerate().filter(|(_, role)| **role == Role::Text) {
            self.out.texts[texts].push(fields::unescaped(field(place)));
            texts += 1;
        }
        Ok(())
    }

    fn read_number(&mut self, field: &[u8]) -> Option<f64> {
        let layout = self.layout;
        let mark = layout.decimal.unwrap_or(if field.contains(&b',') { b',' } else { b'.' });
        let Some(value) = number::any(field, mark) else {
            let stated = layout.missing_words.iter().any(|word| word.eq_ignore_ascii_case(field));
            return (stated || number::means_missing(field)).then_some(f64::NAN);
        };
        if layout.decimal.is_none() && field.contains(&mark) {
            self.out.decimal_lines[usize::from(mark == b',')].get_or_insert(self.out.lines);
        }
        Some(value)
    }
}

/// A field as a number: NaN for a word that means missing, and `None` for any other text.
pub fn read_number(field: &[u8], mark: u8) -> Option<f64> {
    number::any(field, mark).or_else(|| number::means_missing(field).then_some(f64::NAN))
}

/// The fields of one line, without quotes and surrounding blanks.
pub fn split(line: &[u8], delimiter: u8) -> Vec<Vec<u8>> {
    let mut places = Vec::new();
    fields::split(line, delimiter, &mut places);
    places.into_iter().map(|place| fields::unescaped(&line[place])).collect()
}
