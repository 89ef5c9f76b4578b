//! The simulated spinner and the Monte Carlo loop.

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use spinwind_core::simulation::{
    self as core, Controller, Deviations, Distribution, Effect, Imperfections, Input, Installation,
    LateralResponse, MonteCarlo, Operation, Path, Quantity, Simulation,
};
use spinwind_core::turbulence::Flow;
use spinwind_core::{Curve, Error, Result, Watcher};

use crate::arrays::{Outputs, elementwise};
use crate::conversion::{ConstantsTuple, to_constants};
use crate::runtime::{detached, python_error};
use crate::turbulence::Turbulence;

/// The fields of [`Deviations`] and of [`Effect`], in their order.
type DeviationsRow = [f64; size_of::<Deviations>() / 8];
type EffectRow = [f64; size_of::<Effect>() / 8];
/// Speed, three intensities, inclination, yaw misalignment, rpm and tilt increase.
type OperationRow = [f64; 8];
/// The path, the quantity and the seed.
type Choices = (String, String, u64);

/// Runs `work` with the GIL released. Between batches it answers Ctrl-C and calls `progress`.
pub fn watched<T: Send>(
    py: Python<'_>,
    progress: Option<Py<PyAny>>,
    work: impl FnOnce(Watcher) -> Result<T> + Send,
) -> PyResult<T> {
    let mut raised = None;
    let result = detached(py, || {
        work(&mut |done, total| {
            let answer = Python::attach(|py| {
                py.check_signals()?;
                progress.as_ref().map(|progress| progress.call1(py, (done, total))).transpose()?;
                PyResult::Ok(())
            });
            raised = answer.err();
            raised.is_none()
        })
    });
    raised.map_or(result, Err)
}

fn choose<T: Copy>(name: &str, choices: [(&str, T); 3]) -> PyResult<T> {
    let found = choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1);
    found.ok_or_else(|| python_error(Error::Invalid(format!("unknown choice {name:?}"))))
}

fn to_operation(row: OperationRow) -> Operation {
    let [speed, u, v, w, inclination, yaw_misalignment, rotor_speed, tilt_increase] = row;
    let flow = Flow { speed, intensities: [u, v, w], inclination, yaw_misalignment };
    Operation { flow, rotor_speed, tilt_increase }
}

#[derive(FromPyObject)]
enum Response {
    Sine([f64; 3]),
    Table(Vec<[f64; 2]>),
}

#[pyclass(frozen, module = "spinwind._core")]
struct Instrument(core::Instrument);

impl Instrument {
    fn simulation<'a>(
        &'a self,
        turbulence: &'a Turbulence,
        (path, quantity, seed): Choices,
    ) -> PyResult<Simulation<'a>> {
        let paths = [
            ("calibrated", Path::Calibrated),
            ("default", Path::Default),
            ("statistics", Path::Statistics),
        ];
        let quantities = [
            ("speed", Quantity::Speed),
            ("yaw_misalignment", Quantity::YawMisalignment),
            ("inclination", Quantity::Inclination),
        ];
        let (path, quantity) = (choose(&path, paths)?, choose(&quantity, quantities)?);
        Ok(Simulation { instrument: &self.0, turbulence: &turbulence.0, path, quantity, seed })
    }
}

#[pymethods]
impl Instrument {
    #[new]
    fn new(
        constants: ConstantsTuple,
        default_constants: ConstantsTuple,
        sensor_radius: f64,
        path_angle: f64,
        vibration: (f64, f64),
        response: Response,
    ) -> PyResult<Self> {
        Ok(Self(core::Instrument {
            constants: to_constants(constants)?,
            default_constants: to_constants(default_constants)?,
            sensor_radius,
            path_angle,
            vibration_amplitude: vibration.0,
            vibration_frequency: vibration.1,
            lateral_response: match response {
                Response::Sine([size, factor, power]) => LateralResponse::sine(size, factor, power),
                Response::Table(points) => {
                    LateralResponse::table(Curve::new(points).map_err(python_error)?)
                }
            },
        }))
    }

    fn raw_samples<'py>(
        &self,
        inputs: &Bound<'py, PyTuple>,
        deviations: DeviationsRow,
    ) -> Outputs<'py> {
        let deviations = bytemuck::cast(deviations);
        elementwise(inputs, None, |i, o| core::raw_samples(&self.0, &deviations, i, o))
    }

    fn field_samples<'py>(
        &self,
        inputs: &Bound<'py, PyTuple>,
        deviations: DeviationsRow,
        imperfections: [f64; size_of::<Imperfections>() / 8],
        rate: f64,
        seed: u64,
    ) -> Outputs<'py> {
        let installation = Installation {
            instrument: &self.0,
            deviations: &bytemuck::cast(deviations),
            imperfections: &bytemuck::cast(imperfections),
        };
        elementwise(inputs, None, |i, o| installation.log(i, rate, seed, o))
    }

    fn mean_errors(
        &self,
        py: Python<'_>,
        turbulence: &Turbulence,
        choices: Choices,
        runs: Vec<(OperationRow, DeviationsRow)>,
        series: usize,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Vec<f64>> {
        let simulation = self.simulation(turbulence, choices)?;
        let runs: Vec<_> =
            runs.into_iter().map(|run| (to_operation(run.0), bytemuck::cast(run.1))).collect();
        watched(py, progress, |watch| simulation.mean_errors(&runs, series, watch))
    }

    fn monte_carlo<'py>(
        &self,
        turbulence: &Bound<'py, Turbulence>,
        choices: Choices,
        inputs: Vec<(String, EffectRow, Vec<f64>)>,
        limits: [OperationRow; 2],
        trials: (u64, u64),
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let shapes = [
            ("normal", Distribution::Normal),
            ("rectangular", Distribution::Rectangular),
            ("triangular", Distribution::Triangular),
        ];
        let inputs = inputs.into_iter().map(|(shape, effect, mixture)| {
            let distribution = match shape.strip_prefix("student ").map(str::parse) {
                Some(Ok(freedom)) => Distribution::Student(freedom),
                _ => choose(&shape, shapes)?,
            };
            Ok(Input { distribution, effect: bytemuck::cast(effect), mixture })
        });
        let study = MonteCarlo {
            simulation: self.simulation(turbulence.get(), choices)?,
            inputs: &inputs.collect::<PyResult<Vec<_>>>()?,
            limits: limits.map(to_operation),
        };
        let py = turbulence.py();
        let errors = watched(py, progress, |watch| study.errors(trials.0..trials.1, watch))?;
        Ok(PyArray1::from_vec(py, errors))
    }
}

#[pyfunction]
fn follow_wind<'py>(
    inputs: &Bound<'py, PyTuple>,
    rate: f64,
    rotor_speeds: [f64; 2],
    yaw_offset: f64,
    deadband: f64,
) -> Outputs<'py> {
    let controller = Controller { rotor_speeds, yaw_offset, deadband };
    elementwise(inputs, None, |i, o| controller.follow(i, rate, o))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(follow_wind, module)?)?;
    module.add_class::<Instrument>()
}
