//! `spinwind._core`: array checks, the release of the GIL and the error map. No arithmetic.

mod arrays;
mod conversion;
mod cup;
mod parquet;
mod runtime;
mod simulation;
mod statistics;
mod stream;
mod stretch;
mod text;
mod turbulence;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    runtime::register(module)?;
    turbulence::register(module)?;
    simulation::register(module)?;
    statistics::register(module)?;
    stream::register(module)?;
    stretch::register(module)?;
    text::register(module)?;
    parquet::register(module)?;
    cup::register(module)?;
    conversion::register(module)
}
