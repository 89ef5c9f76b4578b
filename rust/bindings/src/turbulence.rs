//! Spectra, and the supply of series that the simulations take.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use spinwind_core::turbulence as core;

use crate::runtime::detached;

#[pyclass(frozen, module = "spinwind._core")]
pub struct Spectrum(core::Spectrum);

#[pymethods]
impl Spectrum {
    /// Mann's with a `gamma`, and Kaimal's without.
    #[new]
    fn new(py: Python<'_>, length_scale: f64, gamma: Option<f64>) -> PyResult<Self> {
        let spectrum = detached(py, || match gamma {
            Some(gamma) => core::Spectrum::mann(length_scale, gamma),
            None => core::Spectrum::kaimal(length_scale),
        });
        spectrum.map(Self)
    }

    fn at(&self, wave_numbers: Vec<f64>) -> Vec<[f64; 4]> {
        wave_numbers.into_iter().map(|k| self.0.at(k)).collect()
    }
}

#[pyclass(frozen, module = "spinwind._core")]
pub struct Turbulence(pub core::Turbulence);

#[pymethods]
impl Turbulence {
    #[staticmethod]
    fn drawn(py: Python<'_>, spectrum: &Spectrum, samples: usize, rate: f64) -> PyResult<Self> {
        detached(py, || core::Turbulence::drawn(spectrum.0.clone(), samples, rate)).map(Self)
    }

    #[staticmethod]
    fn measured(blocks: PyReadonlyArray1<'_, f64>, samples: usize, rate: f64) -> PyResult<Self> {
        let values = blocks.as_slice()?;
        detached(blocks.py(), || core::Turbulence::measured(values, samples, rate)).map(Self)
    }

    /// u, v and w, one after another, each with a standard deviation of 1.
    fn series<'py>(
        &self,
        py: Python<'py>,
        speed: f64,
        seed: u64,
        index: u64,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let values = detached(py, || {
            Ok(self.0.at(speed)?.with_series(seed, index, |series| {
                let mut values = Vec::with_capacity(3 * series.samples());
                for (component, deviation) in series.components().iter().zip(series.deviations()) {
                    values.extend(component.iter().map(|value| value / deviation));
                }
                values
            }))
        })?;
        Ok(PyArray1::from_vec(py, values))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Spectrum>()?;
    module.add_class::<Turbulence>()
}
