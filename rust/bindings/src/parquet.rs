//! The core's decoder of plain Parquet columns.

use std::path::PathBuf;

use numpy::prelude::*;
use pyo3::prelude::*;
use spinwind_core::parquet::{Codec, ColumnChunk, ColumnReader, Pages};

use crate::runtime::detached;
use crate::statistics::Vector;

/// Its offset and length, the name of its codec, and the bits of a null if it may have any.
type ChunkTuple = (u64, u64, String, Option<i64>);

fn to_chunk((offset, length, codec, null): ChunkTuple) -> Option<ColumnChunk> {
    let codec = match codec.as_str() {
        "UNCOMPRESSED" => Codec::None,
        "SNAPPY" => Codec::Snappy,
        "ZSTD" => Codec::Zstd,
        _ => return None,
    };
    Some(ColumnChunk { offset, length, codec, null: null.map(i64::cast_unsigned) })
}

/// Some columns of one row group.
#[pyclass(module = "spinwind._core")]
struct ParquetColumns(Option<Vec<ColumnReader>>, Pages);

#[pymethods]
impl ParquetColumns {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, chunks: Vec<ChunkTuple>) -> PyResult<Self> {
        let open = |chunk| ColumnReader::open(&path, to_chunk(chunk)?);
        detached(py, || Ok(Self(chunks.into_iter().map(open).collect(), Pages::default())))
    }

    /// The bits of each column's next `rows` values, or `None` from when any has been declined.
    fn take<'py>(
        &mut self,
        py: Python<'py>,
        rows: usize,
    ) -> PyResult<Option<Vec<Vector<'py, u64>>>> {
        let Self(readers, pages) = self;
        let columns: Option<Vec<_>> = detached(py, || {
            Ok(readers
                .as_mut()
                .and_then(|all| all.iter_mut().map(|one| one.next(rows, pages)).collect()))
        })?;
        readers.take_if(|_| columns.is_none());
        Ok(columns
            .map(|columns| columns.into_iter().map(|values| values.into_pyarray(py)).collect()))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<ParquetColumns>()
}
