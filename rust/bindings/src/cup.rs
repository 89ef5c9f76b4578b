//! The cup anemometer's torque model.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use spinwind_core::Curve;
use spinwind_core::cup::{self as core, Environment, Study, Torque};
use spinwind_core::turbulence::Flow;

use crate::runtime::{detached, python_error};
use crate::simulation::watched;
use crate::turbulence::Turbulence;

/// Density and the three terms of friction.
type EnvironmentRow = [f64; 4];
/// The flow's three means, and each environment's three.
type Means = ([f64; 3], Vec<[f64; 3]>);

fn to_environment([density, f0, f1, f2]: EnvironmentRow) -> Environment {
    Environment { density, friction: [f0, f1, f2] }
}

#[derive(FromPyObject)]
enum TorqueForm {
    Slopes(f64, f64),
    Table(Vec<[f64; 2]>, [f64; 2]),
}

#[pyclass(frozen, module = "spinwind._core")]
struct Cup(core::Cup);

#[pymethods]
impl Cup {
    /// `rotor` is radius, area, inertia, threshold speed and speed ratio.
    #[new]
    fn new(rotor: [f64; 5], torque: TorqueForm, tilt_deviation: Vec<[f64; 2]>) -> PyResult<Self> {
        let [radius, area, inertia, threshold_speed, speed_ratio] = rotor;
        let curve = |points| Curve::new(points).map_err(python_error);
        let torque = match torque {
            TorqueForm::Slopes(low, high) => Torque::Slopes { low, high },
            TorqueForm::Table(points, measured) => {
                Torque::Table { curve: curve(points)?, measured }
            }
        };
        let tilt_deviation = curve(tilt_deviation)?;
        Ok(Self(core::Cup {
            radius,
            area,
            inertia,
            threshold_speed,
            speed_ratio,
            torque,
            tilt_deviation,
        }))
    }

    fn respond<'py>(
        &self,
        environment: EnvironmentRow,
        speeds: PyReadonlyArray1<'py, f64>,
        rate: f64,
        steps: usize,
        initial: f64,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, values, air) = (speeds.py(), speeds.as_slice()?, to_environment(environment));
        let spins = detached(py, || self.0.respond(&air, values, rate, steps, initial))?;
        Ok(PyArray1::from_vec(py, spins))
    }

    /// A flow is speed, three intensities and inclination. `counts` is series, steps and seed.
    fn means(
        &self,
        py: Python<'_>,
        turbulence: &Turbulence,
        flows: Vec<[f64; 5]>,
        environments: Vec<EnvironmentRow>,
        counts: (usize, usize, u64),
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Vec<Means>> {
        let to_flow = |[speed, u, v, w, inclination]: [f64; 5]| Flow {
            speed,
            intensities: [u, v, w],
            inclination,
            yaw_misalignment: 0.0,
        };
        let flows: Vec<_> = flows.into_iter().map(to_flow).collect();
        let environments: &Vec<_> = &environments.into_iter().map(to_environment).collect();
        let ((series, steps, seed), turbulence) = (counts, &turbulence.0);
        let study = Study { cup: &self.0, environments, turbulence, series, steps, seed };
        let means = watched(py, progress, |watch| study.means(&flows, watch))?;
        let rows = means.into_iter().map(|flow| {
            let rotors = flow.rotors.iter().map(|r| [r.spin, r.stalled, r.beyond_torque_table]);
            (
                [flow.horizontal_speed, flow.equivalent_speed, flow.beyond_tilt_table],
                rotors.collect(),
            )
        });
        Ok(rows.collect())
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Cup>()
}
