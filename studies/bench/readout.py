"""Measured figures beside their targets, as tables."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from ..reporting.tables import Table
from .request import Settings


@dataclass(frozen=True)
class Figure:
    """One row: a measurement as text, and the number that a target may bound."""

    name: str
    measured: str
    value: float | None = None
    least: float | None = None
    most: float | None = None

    def verdict(self) -> tuple[str, str]:
        """The target and whether it is met, or two empty cells."""
        if self.value is not None and self.least is not None:
            return f">= {number(self.least)}", met(self.value >= self.least)
        if self.value is not None and self.most is not None:
            return f"<= {number(self.most)}", met(self.value <= self.most)
        return "", ""


def figure_table(
    settings: Settings,
    title: str,
    header: tuple[str, str],
    figures: Iterable[Figure],
    notes: Sequence[str] = (),
) -> Table:
    """The figures under two headings, for the measurement and the number, with any targets."""
    columns = 5 if settings.standard else 3
    rows = [
        (f.name, f.measured, "" if f.value is None else number(f.value), *f.verdict())[:columns]
        for f in figures
    ]
    return Table(title, ("", *header, "target", "met")[:columns], rows, notes=notes)


def met(condition: bool) -> str:
    """The cell that says whether a target is met."""
    return "yes" if condition else "NO"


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
        f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in libraries)
    )
