//! An archive in parts. A stretch crosses as one row of words, which Python stores and sorts.

use numpy::PyReadonlyArray1;
use numpy::prelude::*;
use pyo3::prelude::*;
use spinwind_core::Error;
use spinwind_core::statistics::{self as core, Stretch, StuckChannel, Wind};

use crate::runtime::detached;
use crate::statistics::{Periods, Plan, Rows, Vector, to_periods};

/// The first time, the last time and the channel.
type StuckTuple = (i64, i64, usize);
/// Time, the wind's three columns, and the causes.
type WindTuple<'py> = Option<(Vector<'py, i64>, Vec<Vector<'py, f64>>, Vector<'py, u8>)>;
/// Its first and last time, usual step and number of partials; its words; the rest of its wind.
type Ended<'py> = ((i64, i64, i64, usize), Vector<'py, i64>, WindTuple<'py>);

fn to_stuck(runs: Vec<StuckTuple>) -> Vec<StuckChannel> {
    runs.into_iter().map(|(first, last, channel)| StuckChannel { first, last, channel }).collect()
}

fn to_wind(py: Python<'_>, wind: Option<Wind>) -> WindTuple<'_> {
    let Wind { time, columns, causes } = wind.filter(|wind| !wind.time.is_empty())?;
    let columns = columns.map(|column| column.into_pyarray(py)).into();
    Some((time.into_pyarray(py), columns, causes.into_pyarray(py)))
}

#[pyclass(module = "spinwind._core")]
struct Summariser(core::Summariser);

#[pymethods]
impl Summariser {
    #[new]
    fn new(plan: &Plan, stuck: Vec<StuckTuple>, wants_wind: bool) -> Self {
        Self(core::Summariser::new(plan.0.clone(), to_stuck(stuck), wants_wind))
    }

    /// Takes in a block, or `None` at the end. Gives the ended stretches, and the open one's wind.
    fn push<'py>(
        &mut self,
        py: Python<'py>,
        rows: Option<Rows<'py>>,
    ) -> PyResult<(Vec<Ended<'py>>, WindTuple<'py>)> {
        let taken = |own: &mut core::Summariser| {
            let (ended, wind) = own.take();
            let packed = ended.into_iter().map(|(stretch, wind)| {
                let (first, last) = stretch.span();
                ((first, last, stretch.step(), stretch.partials().len()), stretch.to_words(), wind)
            });
            (packed.collect::<Vec<_>>(), wind)
        };
        let own = &mut self.0;
        let (ended, wind) = match rows {
            Some(rows) => rows.with(|samples, flagged| {
                detached(py, || own.push(samples, flagged).map(|()| taken(own)))
            }),
            None => detached(py, || own.end().map(|()| taken(own))),
        }?;
        let ended = ended
            .into_iter()
            .map(|(about, words, wind)| (about, words.into_pyarray(py), to_wind(py, wind)));
        Ok((ended.collect(), to_wind(py, wind)))
    }

    fn note_repeats(&mut self, duplicates: Vec<i64>, conflicts: Vec<i64>) {
        self.0.note_repeats(&duplicates, true);
        self.0.note_repeats(&conflicts, false);
    }
}

#[pyclass(module = "spinwind._core")]
struct Joiner(core::Joiner);

#[pymethods]
impl Joiner {
    #[new]
    fn new(plan: &Plan, stuck: Vec<StuckTuple>, wants_wind: bool) -> Self {
        Self(core::Joiner::new(plan.0.clone(), to_stuck(stuck), wants_wind))
    }

    /// Gives whether the stretch could be joined.
    fn join(&mut self, words: PyReadonlyArray1<'_, i64>, yields: bool) -> PyResult<bool> {
        let (py, words) = (words.py(), words.as_slice()?);
        detached(py, || match self.0.join(Stretch::from_words(words)?, yields) {
            Err(Error::Unordered) => Ok(false),
            other => other.map(|()| true),
        })
    }

    fn close(&mut self, py: Python<'_>) -> PyResult<()> {
        detached(py, || self.0.close())
    }

    #[getter]
    fn size(&self) -> usize {
        self.0.size()
    }

    fn take_periods<'py>(&mut self, py: Python<'py>) -> PyResult<Periods<'py>> {
        let (partials, repeats) = detached(py, || Ok(self.0.take_periods()))?;
        to_periods(py, partials, &repeats)
    }

    fn take_wind<'py>(&mut self, py: Python<'py>) -> WindTuple<'py> {
        to_wind(py, self.0.take_wind())
    }

    fn unseen(&self) -> Vec<(StuckTuple, (i64, i64))> {
        let plain = |(run, [from, until]): (StuckChannel, [i64; 2])| {
            ((run.first, run.last, run.channel), (from, until))
        };
        self.0.unseen().into_iter().map(plain).collect()
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Summariser>()?;
    module.add_class::<Joiner>()
}
