//! The one way into the core: it releases the GIL, catches panics and maps errors.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use spinwind_core::{Error, Level, Result, threads};

pyo3::import_exception!(spinwind.errors, InputError);
pyo3::import_exception!(spinwind.errors, SpinwindError);

pub fn python_error(error: Error) -> PyErr {
    match error {
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        other => InputError::new_err(other.to_string()),
    }
}

/// Runs `work` with the GIL held, for jobs shorter than the wait to get it back.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> PyResult<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result.map_err(python_error),
        Err(panic) => {
            let owned = panic.downcast_ref::<String>().map(String::as_str);
            let cause = owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
            Err(SpinwindError::new_err(format!("internal error, please report it: {cause}")))
        }
    }
}

/// Runs `work` with the GIL released.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    py.detach(|| guarded(work))
}

#[pyfunction]
fn thread_count() -> usize {
    threads::count()
}

#[pyfunction]
fn set_thread_count(count: usize) {
    threads::set_count(count);
}

#[pyfunction]
fn vector_levels() -> Vec<&'static str> {
    Level::available().into_iter().map(Level::name).collect()
}

#[pyfunction]
fn select_vector_level(name: &str) -> PyResult<()> {
    let level = Level::available().into_iter().find(|level| level.name() == name);
    guarded(|| level.ok_or(Error::Invalid(format!("no vector level {name:?} here")))?.select())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(thread_count, module)?)?;
    module.add_function(wrap_pyfunction!(set_thread_count, module)?)?;
    module.add_function(wrap_pyfunction!(vector_levels, module)?)?;
    module.add_function(wrap_pyfunction!(select_vector_level, module)?)
}
