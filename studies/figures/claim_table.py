"""The claims measured, and written as Markdown and CSV."""

from pathlib import Path

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.files.storage import write_atomically
from ma_dfrc.scenario import Scenario

from ..reporting.spreadsheet import csv_line
from ..reporting.statistics import Estimate, mean_interval
from ..reporting.tables import Table, render
from . import chart
from .claims import BOTH, Quantity, Term, claims
from .store import Case, Store


class ClaimTable:
    """Each quantity's mean over the scenes where all its terms are feasible, in every column."""

    def cases(self, base: Scenario) -> list[Case]:
        """The solves that it needs."""
        return [
            _case(term, column)
            for quantities in claims(base).values()
            for quantity in quantities
            for column in quantity.columns
            for term in filter(None, (quantity.plus, quantity.minus))
        ]

    def save(self, store: Store, base: Scenario, stem: Path) -> None:
        """Write ``stem``.md and ``stem``.csv."""
        tables = []
        lines = [["claim", "quantity", "paper", "method", "mean", "low", "high", "scenes"]]
        for title, quantities in claims(base).items():
            rows = []
            for quantity in quantities:
                cells = dict.fromkeys(BOTH, "")
                found = np.array([_values(store, quantity, name) for name in quantity.columns])
                shared = found[:, ~np.isnan(found).any(axis=0)]
                for column, values in zip(quantity.columns, shared, strict=True):
                    estimate = mean_interval(values)
                    cells[column] = _cell(estimate, quantity.digits, len(values), len(store.seeds))
                    figures: list = [*chart.cells(estimate), len(values)]
                    lines.append([title, quantity.text, quantity.paper, column, *figures])
                rows.append([quantity.text, quantity.paper, *cells.values()])
            tables.append(Table(title, ["quantity", "paper", *BOTH], rows))
        write_atomically(stem.with_suffix(".csv"), map(csv_line, lines))
        write_atomically(stem.with_suffix(".md"), render(tables, "markdown"))


def _case(term: Term, column: str) -> Case:
    return Case(term.scenario, term.method or column)


def _values(store: Store, quantity: Quantity, column: str) -> Real:
    def read(term: Term) -> Real:
        solutions = store.solutions(_case(term, column))
        return np.array([term.read(each) if each else np.nan for each in solutions])

    return read(quantity.plus) - (read(quantity.minus) if quantity.minus else 0.0)


def _cell(estimate: Estimate | None, digits: int, count: int, scenes: int) -> str:
    if estimate is None:
        return "no feasible scene"
    return f"{estimate:z.{digits}f}" + (f" ({count} scenes)" if count < scenes else "")
