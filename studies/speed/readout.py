"""Measured figures as text."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

from ma_dfrc.limits import cores


def number(value: float) -> str:
    """Three significant digits or the whole number, without an exponent."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"


def duration(seconds: float) -> str:
    """Seconds in the unit that suits them."""
    unit, scale = ("s", 1.0) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("us", 1e6)
    return f"{number(seconds * scale)} {unit}"


def megabytes(size: float) -> str:
    """Bytes as MB."""
    return f"{number(size / 1e6)} MB"


def hardware() -> str:
    """The processor and the versions that the timings depend on."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    libraries = ("ma-dfrc", "numpy", "numba", "gymnasium", "cvxpy", "clarabel")
    return (
        f"{named[1] if named else platform.processor()}, {cores()} cores, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in libraries)
    )
