//! The parser and the writer of delimited text.

use numpy::prelude::*;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use spinwind_core::text::{
    self, Cells, DayOrder, FaultKind, Key, Layout, Refinements, Role, Seen, StampForm, StampReader,
};
use spinwind_core::{Error, MISSING_MARKERS};

use crate::runtime::{detached, guarded, python_error};

/// The order of dates, and the nanoseconds in a tick where stamps are counts.
type FormTuple = (String, Option<i64>);
/// Its kind, line and field, and the bytes of the line.
type FaultTuple<'py> = (&'static str, usize, usize, Bound<'py, PyBytes>);

fn to_form((order, tick): FormTuple) -> StampForm {
    match (tick, order.as_str()) {
        (Some(tick), _) => StampForm::Count(tick),
        (None, "mdy") => StampForm::Calendar(DayOrder::MonthFirst),
        (None, "ymd") => StampForm::Calendar(DayOrder::YearFirst),
        (None, _) => StampForm::Calendar(DayOrder::DayFirst),
    }
}

fn names(seen: Seen) -> Vec<&'static str> {
    let flags = [
        ("zoned", seen.zoned),
        ("naive", seen.naive),
        ("dmy", seen.day_first),
        ("mdy", seen.month_first),
        ("either", seen.either_order),
        ("short year", seen.short_year),
    ];
    flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0).collect()
}

fn fault_name(kind: FaultKind) -> &'static str {
    match kind {
        FaultKind::ShortRow => "short",
        FaultKind::LongRow => "long",
        FaultKind::BadStamp => "stamp",
        FaultKind::BadNumber => "number",
        FaultKind::StampOutOfRange => "year",
        FaultKind::OtherHeader => "header",
    }
}

#[derive(IntoPyObject)]
struct Parsed<'py> {
    time: Bound<'py, PyArray1<i64>>,
    numbers: Vec<Bound<'py, PyArray1<f64>>>,
    texts: Vec<Vec<Vec<u8>>>,
    lines: usize,
    faults: Vec<FaultTuple<'py>>,
    rows_left_out: usize,
    bad_numbers: usize,
    empty_rows: usize,
    seen: Vec<&'static str>,
    decimal_lines: [Option<usize>; 2],
    rows_not_chosen: usize,
    keys: Vec<Vec<Vec<u8>>>,
    unfinished: usize,
}

#[pyclass(frozen, module = "spinwind._core")]
struct TextParser(Layout, Refinements);

/// The refinements that hold for a whole file.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct FileRefinements {
    thousands: Option<u8>,
    measured_markers: Vec<f64>,
    percent: Vec<(usize, f64)>,
    keys: Vec<(usize, Vec<Vec<u8>>)>,
}

impl From<FileRefinements> for Refinements {
    fn from(given: FileRefinements) -> Self {
        let FileRefinements { thousands, measured_markers, percent, keys } = given;
        let keys = keys.into_iter().map(|(field, wanted)| Key { field, wanted }).collect();
        Self { thousands, measured_markers, percent, keys, fraction_digits: 0 }
    }
}

#[pymethods]
impl TextParser {
    /// `roles` has the first letter of each field's role, with `-` to skip and `k` for the clock.
    #[new]
    #[pyo3(signature = (delimiter, decimal, roles, stamps, missing, headers, refinements=None))]
    fn new(
        delimiter: u8,
        decimal: Option<u8>,
        roles: &str,
        stamps: FormTuple,
        missing: (Vec<f64>, Vec<Vec<u8>>),
        headers: Vec<Vec<u8>>,
        refinements: Option<FileRefinements>,
    ) -> Self {
        let role = |letter| match letter {
            'm' => Role::Measured,
            'c' => Role::Counted,
            't' => Role::Text,
            's' => Role::Stamp,
            'k' => Role::Clock,
            _ => Role::Skip,
        };
        let (roles, stamps) = (roles.chars().map(role).collect(), to_form(stamps));
        let (missing_numbers, missing_words) = missing;
        let layout =
            Layout { delimiter, decimal, roles, stamps, missing_numbers, missing_words, headers };
        Self(layout, refinements.map(Refinements::from).unwrap_or_default())
    }

    fn parse<'py>(
        &self,
        py: Python<'py>,
        content: &[u8],
        start: usize,
        stop: usize,
        more_follows: bool,
        fraction_digits: usize,
    ) -> PyResult<Parsed<'py>> {
        let outside = || python_error(Error::Invalid("the range is outside the text".into()));
        let content = content.get(start..stop).ok_or_else(outside)?;
        let refinements = Refinements { fraction_digits, ..self.1.clone() };
        let parsed =
            detached(py, || Ok(text::parse_refined(&self.0, &refinements, content, more_follows)))?;
        let fault = |fault: text::Fault| {
            (
                fault_name(fault.kind),
                fault.line,
                fault.field,
                PyBytes::new(py, &content[fault.bytes]),
            )
        };
        Ok(Parsed {
            time: parsed.time.into_pyarray(py),
            numbers: parsed.numbers.into_iter().map(|column| column.into_pyarray(py)).collect(),
            texts: parsed.texts,
            lines: parsed.lines,
            faults: parsed.faults.into_iter().map(fault).collect(),
            rows_left_out: parsed.rows_left_out,
            bad_numbers: parsed.bad_numbers,
            empty_rows: parsed.empty_rows,
            seen: names(parsed.stamps),
            decimal_lines: parsed.decimal_lines,
            rows_not_chosen: parsed.rows_not_chosen,
            keys: parsed.keys,
            unfinished: parsed.unfinished,
        })
    }
}

#[pyfunction]
fn split_fields(line: &[u8], delimiter: u8) -> PyResult<Vec<Vec<u8>>> {
    guarded(|| Ok(text::split(line, delimiter)))
}

#[pyfunction]
fn read_number(field: &[u8], mark: u8) -> PyResult<Option<f64>> {
    guarded(|| Ok(text::read_number(field, mark)))
}

#[pyfunction]
fn is_number(field: &[u8]) -> PyResult<bool> {
    guarded(|| Ok(text::is_number(field)))
}

/// The earliest and the latest stamp, the steps back, the others up to `within`, and if it is steady.
#[pyfunction]
fn survey_stamps(
    time: PyReadonlyArray1<'_, i64>,
    within: i64,
) -> PyResult<(i64, i64, usize, usize, bool)> {
    let (py, time) = (time.py(), time.as_slice()?);
    let look = || Ok(text::survey_stamps(time, within));
    let found = if time.len() < 1 << 15 { guarded(look) } else { detached(py, look) }?;
    Ok((found.extremes.0, found.extremes.1, found.back, found.quick, found.is_steady))
}

#[pyfunction]
fn in_nanoseconds<'py>(
    counts: PyReadonlyArray1<'py, i64>,
    tick: i64,
    end: i64,
) -> PyResult<Option<Bound<'py, PyArray1<i64>>>> {
    let (py, given, counts) = (counts.py(), (*counts).clone(), counts.as_slice()?);
    if tick == 1 {
        return Ok(detached(py, || Ok(text::are_within(counts, end)))?.then_some(given));
    }
    let time = detached(py, || Ok(text::in_nanoseconds(counts, tick, end)))?;
    Ok(time.map(|time| time.into_pyarray(py)))
}

#[derive(FromPyObject)]
enum Column<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Labels(PyReadonlyArray1<'py, i32>, Vec<Vec<u8>>),
}

#[pyfunction]
fn write_rows<'py>(
    time: PyReadonlyArray1<'py, i64>,
    zoned: bool,
    columns: Vec<Column<'py>>,
) -> PyResult<Bound<'py, PyArray1<u8>>> {
    let (py, time, mut cells) = (time.py(), time.as_slice()?, Vec::new());
    for column in &columns {
        cells.push(match column {
            Column::Numbers(values) => Cells::Numbers(values.as_slice()?),
            Column::Labels(places, texts) => Cells::Labels(places.as_slice()?, texts),
        });
    }
    Ok(detached(py, || text::write_rows(time, zoned, &cells))?.into_pyarray(py))
}

/// Whether a field has the form of a date, in any order and of any year.
#[pyfunction]
fn is_date(field: &[u8]) -> PyResult<bool> {
    let reads = |order| {
        let stamp = StampReader::new(StampForm::Calendar(order)).read(field, None);
        stamp != Err(text::Unreadable::Malformed)
    };
    guarded(|| {
        Ok([DayOrder::DayFirst, DayOrder::MonthFirst, DayOrder::YearFirst].into_iter().any(reads))
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MISSING_MARKERS", MISSING_MARKERS)?;
    module.add("YEARS", (text::FIRST_YEAR, text::LAST_YEAR))?;
    module.add_class::<TextParser>()?;
    module.add_function(wrap_pyfunction!(split_fields, module)?)?;
    module.add_function(wrap_pyfunction!(read_number, module)?)?;
    module.add_function(wrap_pyfunction!(is_number, module)?)?;
    module.add_function(wrap_pyfunction!(survey_stamps, module)?)?;
    module.add_function(wrap_pyfunction!(in_nanoseconds, module)?)?;
    module.add_function(wrap_pyfunction!(write_rows, module)?)?;
    module.add_function(wrap_pyfunction!(is_date, module)?)
}
