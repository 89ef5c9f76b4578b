//! Period statistics. Partials cross as rows of 64-bit words, which Python sorts and stores.

use numpy::prelude::*;
use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use spinwind_core::Error;
use spinwind_core::statistics::{
    self as core, Calibration, Cause, Limits, Partial, Samples, Signals, Statistics, Stuck,
};

use crate::conversion::{ConstantsTuple, SensorsTuple, to_constants, to_sensors};
use crate::runtime::{detached, python_error};

const WORDS: usize = size_of::<Partial>() / 8;

type CalibrationTuple = (i64, ConstantsTuple, SensorsTuple, ConstantsTuple, SensorsTuple);
/// First time, last time, and whether it is an accelerometer.
type StuckTuple = (i64, i64, bool);
type Columns<'py> = Vec<PyReadonlyArray1<'py, f64>>;
type Vector<'py, T> = Bound<'py, PyArray1<T>>;
type Matrix<'py, T> = Bound<'py, PyArray2<T>>;

fn invalid(text: &str) -> PyErr {
    python_error(Error::Invalid(text.into()))
}

fn to_partials<'a>(words: &'a PyReadonlyArray2<i64>) -> PyResult<&'a [Partial]> {
    bytemuck::try_cast_slice(words.as_slice()?).map_err(|_| invalid("these are not partials"))
}

/// Runs `work` without the GIL. Gives `None` if time does not increase.
fn with_samples<T: Send>(
    signals: &str,
    time: &PyReadonlyArray1<i64>,
    columns: &Columns,
    known: Vec<StuckTuple>,
    work: impl FnOnce(Samples, &[Stuck]) -> spinwind_core::Result<T> + Send,
) -> PyResult<Option<T>> {
    let signals = match signals {
        "paths and accelerations" => Signals::PathsAndAccelerations,
        "paths and azimuth" => Signals::PathsAndAzimuth,
        "wind" => Signals::Wind,
        "wind and azimuth" => Signals::WindAndAzimuth,
        _ => return Err(invalid("unknown signals")),
    };
    let slices: Vec<&[f64]> = columns.iter().map(|c| c.as_slice()).collect::<Result<_, _>>()?;
    let samples = Samples { signals, time: time.as_slice()?, columns: &slices };
    let cause = |accelerometer| if accelerometer { Cause::Accelerometer } else { Cause::Stuck };
    let known: Vec<Stuck> = known
        .into_iter()
        .map(|(first, last, kind)| Stuck { first, last, cause: cause(kind) })
        .collect();
    detached(time.py(), || match work(samples, &known) {
        Err(Error::Unordered) => Ok(None),
        other => other.map(Some),
    })
}

#[pyclass(frozen, module = "spinwind._core")]
struct Plan(core::Plan);

#[pymethods]
impl Plan {
    #[new]
    fn new(
        period: i64,
        calibrations: Vec<CalibrationTuple>,
        limits: (f64, f64, usize, f64),
    ) -> PyResult<Self> {
        let calibration = |(start, constants, sensors, held, correction): CalibrationTuple| {
            Ok(Calibration {
                start,
                constants: to_constants(constants)?,
                sensors: to_sensors(sensors),
                box_constants: to_constants(held)?,
                box_correction: to_sensors(correction),
            })
        };
        let calibrations = calibrations.into_iter().map(calibration).collect::<PyResult<_>>()?;
        let (path_speed, speed, stuck_samples, gravity_tolerance) = limits;
        let limits = Limits { path_speed, speed, stuck_samples, gravity_tolerance };
        core::Plan::new(period, calibrations, limits).map(Self).map_err(python_error)
    }

    fn summarise<'py>(
        &self,
        signals: &str,
        time: PyReadonlyArray1<'py, i64>,
        columns: Columns<'py>,
        known: Vec<StuckTuple>,
    ) -> PyResult<Option<Matrix<'py, i64>>> {
        let partials =
            with_samples(signals, &time, &columns, known, |s, k| self.0.summarise(s, k))?;
        let words = |partials: Vec<Partial>| {
            PyArray1::from_slice(time.py(), bytemuck::cast_slice::<_, i64>(&partials))
                .reshape([partials.len(), WORDS])
        };
        partials.map(words).transpose()
    }

    /// Three rows of wind, and each sample's cause.
    fn convert<'py>(
        &self,
        signals: &str,
        time: PyReadonlyArray1<'py, i64>,
        columns: Columns<'py>,
        known: Vec<StuckTuple>,
    ) -> PyResult<(Vec<Vector<'py, f64>>, Vector<'py, u8>)> {
        let (py, length) = (time.py(), time.len());
        let (mut wind, mut causes) = ([(); 3].map(|()| vec![0.0; length]), vec![0; length]);
        let outputs = wind.each_mut().map(Vec::as_mut_slice);
        with_samples(signals, &time, &columns, known, |s, k| {
            self.0.convert(s, k, outputs, &mut causes)
        })?
        .ok_or_else(|| python_error(Error::Unordered))?;
        Ok((wind.map(|column| column.into_pyarray(py)).into(), causes.into_pyarray(py)))
    }

    fn stuck_across(
        &self,
        partials: PyReadonlyArray2<i64>,
    ) -> PyResult<(Vec<StuckTuple>, Vec<i64>)> {
        let listed = to_partials(&partials)?;
        let (stuck, periods) = detached(partials.py(), || Ok(self.0.stuck_across(listed)))?;
        let plain = |run: Stuck| (run.first, run.last, run.cause == Cause::Accelerometer);
        Ok((stuck.into_iter().map(plain).collect(), periods))
    }
}

/// For each period: its start, count and rejected counts; and its statistics.
#[pyfunction]
fn finish_periods<'py>(
    partials: PyReadonlyArray2<'py, i64>,
) -> PyResult<(Matrix<'py, i64>, Matrix<'py, f64>)> {
    let (py, listed) = (partials.py(), to_partials(&partials)?);
    let rows = detached(py, || core::finish(listed))?;
    let counts =
        rows.iter().flat_map(|row| [row.period, row.count].into_iter().chain(row.rejected));
    let values = rows.iter().flat_map(|row| row.values);
    Ok((
        PyArray1::from_iter(py, counts).reshape([rows.len(), 6])?,
        PyArray1::from_iter(py, values).reshape([rows.len(), Statistics::NAMES.len()])?,
    ))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("PARTIAL_WORDS", WORDS)?;
    module.add("STATISTICS", Statistics::NAMES)?;
    module.add_class::<Plan>()?;
    module.add_function(wrap_pyfunction!(finish_periods, module)?)
}
