"""Array types, checks of a caller's numbers, and what lets one code serve NumPy and torch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Indices = NDArray[np.int64]
Places = NDArray[Any]
"""Points or directions of a region: real x on a rail, and complex x + jy on a plane."""
Array = Any
"""A NumPy array or a torch tensor."""

_KINDS = {"U": "text", "S": "text", "O": "a missing or odd value", "b": "booleans", "c": "complex"}


def checked_array(name: str, value: Any, dtype: type, ndim: int) -> NDArray[Any]:
    """A finite, read-only copy of ``value`` as float or complex, with ``ndim`` axes."""
    try:
        raw = np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected a rectangular array of numbers") from None
    if raw.dtype.kind not in ("iufc" if dtype is complex else "iuf"):
        wanted = "numbers" if dtype is complex else "real numbers"
        raise InputError(f"{name}: expected {wanted}, got {_KINDS.get(raw.dtype.kind, raw.dtype)}")
    if raw.ndim != ndim:
        raise InputError(f"{name}: expected a {ndim}-D array, got shape {raw.shape}")
    array: NDArray[Any] = np.array(raw, dtype=dtype, order="C")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name}{index}: {array[tuple(index)]} is not a finite number")
    array.flags.writeable = False
    return array


def checked_positions(name: str, value: Any, batch: bool = False) -> Real:
    """Antenna positions, (N,) or (N, 2), after one more axis if they are a ``batch``."""
    try:
        pairs = np.ndim(value) == 2 + batch and np.shape(value)[-1] == 2
    except (TypeError, ValueError):  # ragged, which the check below reports
        pairs = False
    return checked_array(name, value, float, 1 + batch + pairs)


def namespace(array: Array) -> Any:
    """The functions for this kind of array, under the names of the array API standard."""
    if isinstance(array, np.ndarray | np.generic):
        return np  # which follows the standard as it is, and is quicker without a wrapper
    from array_api_compat import array_namespace

    return array_namespace(array)


def like(array: Array, constants: NDArray[Any]) -> Array:
    """NumPy constants as the same kind of array as ``array``, on its device."""
    xp = namespace(array)
    return constants if xp is np else xp.asarray(np.array(constants), device=array.device)


def tensor_of(values: Any) -> Array:
    """A torch tensor as it is, and anything else copied into one."""
    import torch

    return values if isinstance(values, torch.Tensor) else torch.from_numpy(np.array(values))


def squared(amplitudes: Array) -> Array:
    """|z|², entry by entry."""
    return abs(amplitudes) ** 2


def to_db(ratio: Array) -> Array:
    """A power ratio in decibels, and at least −300."""
    ratio = ratio if hasattr(ratio, "clip") else np.float64(ratio)
    return 10 * namespace(ratio).log10(ratio.clip(min=1e-30))


def adjoint(matrices: Array) -> Array:
    """Conjugate transpose of the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def square_root(covariance: Complex) -> Complex:
    """F with F F^H the nearest positive semidefinite matrix."""
    powers, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(powers, 0.0))[..., None, :]
