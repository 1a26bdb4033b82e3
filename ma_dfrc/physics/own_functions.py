"""Calling a user's objective or constraint, with a clear error for whatever goes wrong."""

import warnings
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np

from ..arrays import Array, Real, tensor_of
from ..errors import InputError
from ..functions import Function, resolve, short_name
from .measures import Measures


class _Tensors:
    """What a user's function gets: the measures of one design of a batch, as torch tensors."""

    def __init__(self, measures: Measures, index: Any) -> None:
        self._measures, self._index = measures, index

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._measures, name)
        if not isinstance(value, np.ndarray | np.generic):
            return value
        if isinstance(self._index, int | tuple):
            return tensor_of(np.asarray(value)[self._index])
        return tensor_of(value).index_select(0, self._index)[0]


def call_own(field: str, function: Function, measures: Measures, *, single: bool = False) -> Real:
    """The function's values in a row, for one design or for each of a batch along one axis.

    For one design a NaN is an error. In a batch it marks the designs on which the function fails.

    Args:
        single: whether it must return one number.
    """
    if measures.beams.ndim == 2:
        values = _values(field, function, _Tensors(measures, ()), single).numpy()
        if np.isnan(values).any():
            advice = "keep the arguments of logarithms, roots and divisions above 0"
            raise own_fault(field, function, f"returned NaN; {advice}")
        return values
    count, rows, failure = len(measures.beams), {}, None
    if count > 1 and (values := all_at_once(field, function, measures, single)) is not None:
        return values
    for index in range(count):
        try:
            rows[index] = _values(field, function, _Tensors(measures, index), single).numpy()
        except InputError as error:
            failure = failure or error
    if failure and not rows:
        raise failure
    if len(widths := {len(row) for row in rows.values()}) > 1:
        raise own_fault(field, function, "must return as many numbers for every design")
    missing = np.full(widths.pop(), np.nan)
    return np.array([rows.get(index, missing) for index in range(count)])


def all_at_once(
    field: str, function: Function, measures: Measures, single: bool = False
) -> Real | None:
    """A batch's values by ``torch.vmap``; ``None`` if the function needs NumPy, floats or ifs."""
    import torch

    def values(index: Array) -> Array:
        return _values(field, function, _Tensors(measures, index), single)

    with suppress(InputError, RuntimeError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "There is a performance drop")
        return torch.vmap(values)(tensor_of(np.arange(len(measures.beams))[:, None])).numpy()
    return None


def own_fault(field: str, function: Function, what: str) -> InputError:
    """The error that names a user's function and its field."""
    return InputError(f"{field}: {short_name(function)} {what}")


def _values(field: str, function: Function, tensors: _Tensors, single: bool) -> Array:
    import torch

    callable_ = resolve(field, function)
    # The measures are on the CPU, so the tensors that the function creates must be there too.
    on_cpu = nullcontext() if torch.get_default_device().type == "cpu" else torch.device("cpu")
    try:
        with on_cpu:
            values = callable_(tensors)
        if isinstance(values, list | tuple):
            values = torch.cat([tensor_of(value).reshape(-1) for value in values])
    except Exception as error:  # the user's own code
        what = f"raised {type(error).__name__}: {error}. It gets the measures as torch tensors"
        raise own_fault(field, function, what) from error
    if not isinstance(values, torch.Tensor | np.ndarray | np.number | float | int):
        raise own_fault(field, function, f"must return a tensor, got {values!r:.60}")
    values = tensor_of(values).reshape(-1)
    if values.is_complex() or values.dtype == torch.bool:
        what = f"must return real numbers, got {values.dtype}; write the constraint a ≤ b as a - b"
        raise own_fault(field, function, what)
    if single and len(values) != 1:
        what = f"must return one number, got {len(values)}; take their sum or their min"
        raise own_fault(field, function, what)
    return values.detach().double().cpu()
