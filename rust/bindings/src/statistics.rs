//! Period statistics. Partials cross as rows of 64-bit words, which Python stores.

use numpy::prelude::*;
use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use spinwind_core::Error;
use spinwind_core::statistics::{
    self as core, Calibration, Chunk, Cleaning, Evidence, Limits, Partial, Repeats, Samples,
    Signals, Statistics, Wiring,
};

use crate::conversion::{ConstantsTuple, SensorsTuple, to_constants, to_sensors};
use crate::runtime::{detached, python_error};

pub const WORDS: usize = size_of::<Partial>() / 8;

/// The fields of [`Wiring`], in order.
type WiringTuple = ([usize; 6], [bool; 6], [bool; 6], bool, f64, i64, i64);
type EraTuple = (i64, ConstantsTuple, SensorsTuple, ConstantsTuple, SensorsTuple, WiringTuple);
pub type Vector<'py, T> = Bound<'py, PyArray1<T>>;
pub type Matrix<'py, T> = Bound<'py, PyArray2<T>>;
/// Columns with a value for each sample, and each sample's cause.
type Screened<'py> = PyResult<(Vec<Vector<'py, f64>>, Vector<'py, u8>)>;

fn invalid(text: &str) -> PyErr {
    python_error(Error::Invalid(text.into()))
}

fn to_partials<'a>(words: &'a PyReadonlyArray2<i64>) -> PyResult<&'a [Partial]> {
    bytemuck::try_cast_slice(words.as_slice()?).map_err(|_| invalid("these are not partials"))
}

fn to_wiring(fields: WiringTuple) -> Wiring {
    let mut wiring = Wiring::PLAIN;
    let Wiring { columns, negated, lost, azimuth_negated, azimuth_offset, delay, hold, .. } =
        &mut wiring;
    (*columns, *negated, *lost, *azimuth_negated, *azimuth_offset, *delay, *hold) = fields;
    wiring
}

/// The signals' name, time, the columns, and which rows are flagged.
#[derive(FromPyObject)]
pub struct Rows<'py>(
    String,
    PyReadonlyArray1<'py, i64>,
    Vec<PyReadonlyArray1<'py, f64>>,
    Option<PyReadonlyArray1<'py, bool>>,
);

pub const SIGNALS: [(&str, Signals); 4] = [
    ("paths and accelerations", Signals::PathsAndAccelerations),
    ("paths and azimuth", Signals::PathsAndAzimuth),
    ("wind", Signals::Wind),
    ("wind and azimuth", Signals::WindAndAzimuth),
];

impl<'py> Rows<'py> {
    /// Gives `work` the samples, and which of them are flagged.
    pub fn with<T>(
        &self,
        work: impl FnOnce(Samples, Option<&[bool]>) -> PyResult<T>,
    ) -> PyResult<T> {
        let Rows(name, time, columns, flagged) = self;
        let named = SIGNALS.into_iter().find(|(own, _)| own == name);
        let (_, signals) = named.ok_or_else(|| invalid("unknown signals"))?;
        let slices: Vec<&[f64]> = columns.iter().map(|c| c.as_slice()).collect::<Result<_, _>>()?;
        let flagged = flagged.as_ref().map(|flagged| flagged.as_slice()).transpose()?;
        work(Samples { signals, time: time.as_slice()?, columns: &slices }, flagged)
    }

    /// Columns with a value for each row, and each row's cause, which `work` fills without the GIL.
    fn each<const N: usize>(
        &self,
        work: impl FnOnce(&Chunk, [&mut [f64]; N], &mut [u8]) -> spinwind_core::Result<()> + Send,
    ) -> Screened<'py> {
        let (py, length) = (self.1.py(), self.1.len());
        let (mut columns, mut causes) = ([(); N].map(|()| vec![0.0; length]), vec![0; length]);
        self.with(|samples, flagged| {
            let chunk = flagged.into_iter().fold(Chunk::new(samples), Chunk::flagged);
            detached(py, || work(&chunk, columns.each_mut().map(Vec::as_mut_slice), &mut causes))
        })?;
        Ok((columns.map(|column| column.into_pyarray(py)).into(), causes.into_pyarray(py)))
    }
}

/// Partials, and their periods' repeats, each as a row of words.
pub type Periods<'py> = (Matrix<'py, i64>, Matrix<'py, i64>);

pub fn to_periods<'py>(
    py: Python<'py>,
    partials: Vec<Partial>,
    repeats: &[Repeats],
) -> PyResult<Periods<'py>> {
    let (length, words) = (partials.len(), bytemuck::allocation::cast_vec::<_, i64>(partials));
    let counts = repeats.iter().flat_map(|one| {
        [one.period, one.duplicates, one.conflicts, one.first_conflict.unwrap_or(i64::MAX)]
    });
    Ok((
        words.into_pyarray(py).reshape([length, WORDS])?,
        PyArray1::from_iter(py, counts).reshape([repeats.len(), 4])?,
    ))
}

#[pyclass(frozen, module = "spinwind._core")]
pub struct Plan(pub core::Plan);

#[pymethods]
impl Plan {
    #[new]
    fn new(
        period: i64,
        eras: Vec<EraTuple>,
        limits: (f64, f64, usize, f64),
        cleaning: (f64, bool, usize),
    ) -> PyResult<Self> {
        let (mut calibrations, mut wirings) = (Vec::new(), Vec::new());
        for (start, constants, sensors, held, correction, wiring) in eras {
            wirings.push((start, to_wiring(wiring)));
            calibrations.push(Calibration {
                start,
                constants: to_constants(constants)?,
                sensors: to_sensors(sensors),
                box_constants: to_constants(held)?,
                box_correction: to_sensors(correction),
            });
        }
        let (path_speed, speed, stuck_samples, gravity_tolerance) = limits;
        let limits = Limits { path_speed, speed, stuck_samples, gravity_tolerance };
        let mut chosen = Cleaning::NONE;
        (chosen.spike_threshold, chosen.dropouts, chosen.min_sensors) = cleaning;
        core::Plan::new(period, calibrations, limits)
            .and_then(|plan| plan.with_cleaning(chosen)?.with_wirings(wirings))
            .map(Self)
            .map_err(python_error)
    }

    /// The rows, and the nanoseconds beyond them, that are a row's context; and their longest time.
    #[getter]
    fn reach(&self) -> (usize, i64, i64) {
        let reach = self.0.reach();
        (reach.rows, reach.time, reach.longest())
    }

    fn convert<'py>(&self, rows: Rows<'py>) -> Screened<'py> {
        rows.each(|chunk, wind, causes| self.0.convert_chunk(chunk, wind, causes))
    }

    fn screen<'py>(&self, rows: Rows<'py>) -> Screened<'py> {
        rows.each(|chunk, columns, causes| self.0.screen(chunk, columns, causes))
    }
}

/// A column for each period: its start, count, sensors used and rejected counts; and its statistics.
#[pyfunction]
fn finish_periods<'py>(
    partials: PyReadonlyArray2<'py, i64>,
) -> PyResult<(Matrix<'py, i64>, Matrix<'py, f64>)> {
    let (py, listed) = (partials.py(), to_partials(&partials)?);
    let (length, counts, values) = detached(py, || {
        let rows = core::finish_settled(listed)?;
        let counts = |row: &Statistics| {
            let [a, b, c, d] = row.rejected;
            [
                row.period,
                row.count,
                row.sensors_used,
                a,
                b,
                c,
                d,
                row.rejected_flag,
                row.rejected_spike,
            ]
        };
        let counts = (0..9).flat_map(|at| rows.iter().map(move |row| counts(row)[at]));
        let values =
            (0..Statistics::NAMES.len()).flat_map(|at| rows.iter().map(move |row| row.values[at]));
        Ok((rows.len(), counts.collect::<Vec<_>>(), values.collect::<Vec<_>>()))
    })?;
    Ok((
        counts.into_pyarray(py).reshape([9, length])?,
        values.into_pyarray(py).reshape([Statistics::NAMES.len(), length])?,
    ))
}

/// A row of evidence for the partials from each of `edges` up to the next.
#[pyfunction]
fn gather_evidence<'py>(
    partials: PyReadonlyArray2<'py, i64>,
    edges: PyReadonlyArray1<'py, i64>,
) -> PyResult<Matrix<'py, f64>> {
    let (py, listed, edges) = (partials.py(), to_partials(&partials)?, edges.as_slice()?);
    let gather = |pair: &[i64]| Evidence::of(&listed[pair[0] as usize..pair[1] as usize]).sums;
    let sums: Vec<f64> = detached(py, || Ok(edges.windows(2).flat_map(gather).collect()))?;
    sums.into_pyarray(py).reshape([edges.len().saturating_sub(1), Evidence::NAMES.len()])
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("PARTIAL_WORDS", WORDS)?;
    module.add("STATISTICS", Statistics::NAMES)?;
    module.add("EVIDENCE", Evidence::NAMES)?;
    module.add("SPIKE_THRESHOLD", Cleaning::USUAL.spike_threshold)?;
    module.add_class::<Plan>()?;
    module.add_function(wrap_pyfunction!(gather_evidence, module)?)?;
    module.add_function(wrap_pyfunction!(finish_periods, module)?)
}
