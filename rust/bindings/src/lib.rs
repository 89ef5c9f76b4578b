//! `spinwind._core`: array checks, the release of the GIL and the error map. No arithmetic.

mod arrays;
mod conversion;
mod runtime;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    runtime::register(module)?;
    conversion::register(module)
}
