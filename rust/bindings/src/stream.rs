//! The core's stream. Finished periods cross as partials, as those of an archive do.

use numpy::PyArray1;
use numpy::prelude::*;
use pyo3::prelude::*;
use spinwind_core::statistics::{self as core, Finished, Samples};

use crate::runtime::{detached, guarded};
use crate::statistics::{Matrix, Plan, Rows, SIGNALS, Vector, to_periods};

/// The partials, the repeats, the late stamps, and since when an accelerometer was stuck unseen.
type Given<'py> = PyResult<(Matrix<'py, i64>, Matrix<'py, i64>, Vector<'py, i64>, Option<i64>)>;
type Waiting<'py> = (&'static str, Vector<'py, i64>, Vec<Vector<'py, f64>>);

fn given(py: Python<'_>, finished: Finished) -> Given<'_> {
    let Finished { partials, repeats, late, stuck_since, .. } = finished;
    let (words, repeats) = to_periods(py, partials, &repeats)?;
    Ok((words, repeats, late.into_pyarray(py), stuck_since))
}

#[pyclass(module = "spinwind._core")]
struct Stream(core::Stream);

#[pymethods]
impl Stream {
    #[new]
    fn new(plan: &Plan, lateness: i64) -> PyResult<Self> {
        guarded(|| core::Stream::new(plan.0.clone(), lateness).map(Self))
    }

    #[staticmethod]
    fn restore(plan: &Plan, saved: &[u8]) -> PyResult<Self> {
        guarded(|| core::Stream::restore(plan.0.clone(), saved).map(Self))
    }

    fn save(&self) -> Vec<u8> {
        self.0.save()
    }

    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    fn push_quietly(&mut self, rows: Rows<'_>) -> PyResult<bool> {
        rows.with(|samples, flagged| guarded(|| self.0.push_quietly(samples, flagged)))
    }

    fn push<'py>(&mut self, py: Python<'py>, rows: Rows<'py>) -> Given<'py> {
        let finished = rows.with(|samples, flagged| {
            detached(py, || match flagged {
                Some(flagged) => self.0.push_flagged(samples, flagged),
                None => self.0.push(samples),
            })
        })?;
        given(py, finished)
    }

    /// What closing would give.
    fn rest<'py>(&self, py: Python<'py>) -> Given<'py> {
        given(py, detached(py, || self.0.clone().close())?)
    }

    /// The first rows that are in no finished period yet.
    fn waiting<'py>(&self, py: Python<'py>, most: usize) -> Option<Waiting<'py>> {
        self.0.with_waiting(|Samples { signals, time, columns }| {
            let (name, _) = SIGNALS.into_iter().find(|(_, own)| *own == signals)?;
            let count = most.min(time.len());
            let columns = columns.iter().map(|column| PyArray1::from_slice(py, &column[..count]));
            Some((name, PyArray1::from_slice(py, &time[..count]), columns.collect()))
        })?
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Stream>()
}
