"""Brings whatever users pass into the plain vectors that the core takes."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinwind._base.messages import Message
from spinwind.errors import InputError, raise_warnings

Floats = NDArray[np.float64]
Columns = tuple[Any, ...]


def _is_series(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series)


def _with_masks_filled(value: Any) -> Any:
    """NumPy drops the masks of arrays that stand in a list."""
    if not isinstance(value, list | tuple) or set(map(type, value)) <= {float, int}:
        return value
    return [
        np.ma.filled(part.astype(np.float64), np.nan)
        if isinstance(part, np.ma.MaskedArray)
        else _with_masks_filled(part)
        for part in value
    ]


def as_floats(name: str, value: Any) -> Floats:
    """Real numbers as float64, with masked and missing values as NaN. Copies only if it must."""
    try:
        if _is_series(value) and value.dtype.kind in "fiu" and value.dtype != np.float64:
            value = value.to_numpy(dtype=np.float64, na_value=np.nan)
        array = np.asanyarray(_with_masks_filled(value))
        if value is None or array.dtype.kind not in "fiuO":
            raise TypeError(f"it holds {'None' if value is None else array.dtype}")
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None


def _axes(value: Any) -> list[tuple[Any, Any]]:
    """The name, if it is binding, and the labels of each axis of a pandas or xarray object."""
    pandas, xarray = sys.modules.get("pandas"), sys.modules.get("xarray")
    if xarray is not None and isinstance(value, xarray.DataArray):
        return [(name, value.indexes.get(name)) for name in value.dims]
    if pandas is not None and isinstance(value, pandas.DataFrame):
        # The one column of a table has its quantity's name, which is no coordinate.
        return [(None, value.index), (None, value.columns if value.shape[1] > 1 else None)]
    return [(None, value.index)] if _is_series(value) else []


def _check_labels(names: Sequence[str], values: Sequence[Any]) -> None:
    """Values are paired by position, so axes that meet must be the same."""
    labelled = [(name, axes) for name, x in zip(names, values, strict=True) if (axes := _axes(x))]
    for (name, axes), (other_name, other_axes) in combinations(labelled, 2):
        for (dimension, labels), (other, others) in zip(axes[::-1], other_axes[::-1], strict=False):
            if None not in (dimension, other) and dimension != other:
                raise InputError(
                    f"{name} and {other_name} have different dimensions ({dimension} would be "
                    f"paired with {other}); broadcast and transpose them alike first"
                )
            if labels is not None and others is not None and not labels.equals(others):
                raise InputError(
                    f"{name} and {other_name} have different indexes (lengths {len(labels)} and "
                    f"{len(others)}); align them first"
                )


def shared_index(names: Sequence[str], values: Sequence[Any]) -> Any:
    """The index of the Series among `values`, if any. Different labels are refused."""
    _check_labels(names, values)
    return next((value.index for value in values if _is_series(value)), None)


def _warn_of_outer_product(arrays: dict[str, Floats]) -> None:
    vectors = {len(a): name for name, a in arrays.items() if a.ndim == 1 and len(a) > 1}
    for name, array in arrays.items():
        if array.shape[1:] == (1,) and (rows := len(array)) in vectors:
            finding = (
                f"{name} has shape ({rows}, 1) and {vectors[rows]} ({rows},), so each value of one "
                "is paired with all of the other"
            )
            remedy = f"if that is not meant, flatten {name}"
            raise_warnings([Message("outer-product", finding, remedy, name=name)])
            return


def _check_out(
    out: Any, count: int, shape: tuple[int, ...], inputs: dict[str, Floats]
) -> list[Floats]:
    if not isinstance(out, tuple | list) or len(out) != count:
        raise InputError(f"out must be a tuple of {count} arrays")
    others = dict(inputs)
    for place, array in enumerate(out):
        name = f"out[{place}]"
        if not isinstance(array, np.ndarray) or array.dtype != np.float64:
            raise InputError(f"{name} must be a float64 NumPy array")
        if array.shape != shape:
            raise InputError(f"{name} has shape {array.shape}, but the result has {shape}")
        if isinstance(array, np.ma.MaskedArray):
            raise InputError(f"{name} has a mask, which would hide results; give a plain array")
        if any(
            not stride and length > 1 for stride, length in zip(array.strides, shape, strict=True)
        ):
            raise InputError(f"{name} has a stride of 0, so its elements share their memory")
        if not array.flags.writeable:
            raise InputError(f"{name} is read-only")
        for other_name, other in others.items():
            if np.shares_memory(array, other):
                raise InputError(f"{name} overlaps {other_name}")
        others[name] = array
    return list(out)


def broadcast_call(
    kernel: Callable[..., Columns | None],
    names: Sequence[str],
    results: Sequence[str],
    values: Columns,
    out: Any,
    *settings: Any,
) -> Columns:
    """Call `kernel` on values of any real type and layout, and give results of their shape."""
    index = shared_index(names, values)
    arrays = {name: as_floats(name, value) for name, value in zip(names, values, strict=True)}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the lengths or shapes do not match: {shapes}") from None
    if index is not None and shape != (len(index),):
        raise InputError(f"a Series of length {len(index)} cannot hold a result of shape {shape}")
    _warn_of_outer_product(arrays)
    given = None
    if out is not None:
        originals = {
            name: value if isinstance(value, np.ndarray) else arrays[name]
            for name, value in zip(names, values, strict=True)
        }
        given = _check_out(out, len(results), shape, originals)

    # Columns of Fortran-ordered input are walked in their own order, which saves a copy.
    full = [array for array in arrays.values() if array.size > 1] + (given or [])
    order: Any = "F" if all(a.flags.f_contiguous and a.shape == shape for a in full) else "C"
    flat = tuple(
        float(array.item())
        if array.size == 1 and shape != array.shape
        else np.require(np.broadcast_to(array, shape).ravel(order), requirements="A")
        for array in arrays.values()
    )
    direct = given is not None and all(a.flags[order] and a.flags.aligned for a in given)
    targets = tuple(np.asarray(a).ravel(order) for a in given) if given and direct else None
    filled = kernel(flat, targets, *settings)
    if filled is None:
        raise InputError("an array is being written by another call at the same time")
    shaped = [np.reshape(vector, shape, order=order) for vector in filled]
    if given is not None:
        if not direct:
            for target, result in zip(given, shaped, strict=True):
                target[...] = result
        shaped = given
    if index is not None:
        series = sys.modules["pandas"].Series
        named = zip(results, shaped, strict=True)
        return tuple(series(array, index=index, name=name, copy=False) for name, array in named)
    return tuple(shaped) if shape or given else tuple(float(array) for array in shaped)
