"""The paper's claims, and the experiments behind them, as quantities measured on each scene."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ma_dfrc.scenario import Scenario

from . import readings
from .axes import ANTENNAS, WARDENS
from .readings import Reading
from .store import BCD_FROM_GAS

BOTH, BCD = ("bcd", "oracle"), ("bcd",)


class Term(NamedTuple):
    """A reading under a scenario: of ``method``, or by default of the method in the column."""

    scenario: Scenario
    method: str | None = None
    read: Reading = readings.rate


@dataclass(frozen=True)
class Quantity:
    """``plus`` less ``minus``, scene by scene, for each method in ``columns``."""

    text: str
    plus: Term
    minus: Term | None = None
    paper: str = ""
    columns: tuple[str, ...] = BOTH
    digits: int = 2


def claims(base: Scenario) -> dict[str, list[Quantity]]:
    """Each claim's title, with its quantities and those of the experiments that explain it."""
    return {
        "Convergence": list(_convergence(base)),
        "Colluding gain against N": list(_gain_against_antennas(base)),
        "Gap to the upper bound": list(_gap(base)),
        "Order of the schemes": list(_order(base)),
        "Colluding wardens against ε": list(_flat(base)),
        "Colluding gain against W": list(_gain_against_wardens(base)),
    }


def _convergence(base: Scenario) -> Iterator[Quantity]:
    colluding = base.replace(colluding=True)
    for start, method in (("", None), ("Matched-filter start: ", "bcd-from-matched-filters")):
        for text, read, paper in (
            ("rate at the start", readings.rate_after(0), "3.6"),
            ("rate after 10 iterations", readings.rate_after(10), "13.1"),
            ("final rate", readings.rate, "13.1"),
            ("iterations to 99% of the final rate", readings.iterations_to_settle, "under 10"),
        ):
            columns = BOTH if read is readings.rate and not method else BCD
            term = Term(colluding, method, read)
            yield Quantity((start + text).capitalize(), term, None, paper, columns, digits=1)
    settle = Term(base, read=readings.iterations_to_settle)
    yield Quantity("Non-colluding: iterations to 99%", settle, None, "under 10", BCD, digits=1)


def _gain(text: str, lone: Scenario, paper: str = "", **options: Any) -> Quantity:
    """The colluding gain: the rate against lone wardens less that against colluding ones."""
    terms = (Term(lone.replace(colluding=colluding), **options) for colluding in (False, True))
    return Quantity(text, next(terms), next(terms), paper, BCD if options else BOTH)


def _gain_against_antennas(base: Scenario) -> Iterator[Quantity]:
    for n, paper in ((4, "5.08"), (6, ""), (8, "2.11")):
        yield _gain(f"Gain at N = {n}", base.replace(n_antennas=n), paper)
    for n in (4, 10):
        yield _gain(f"Gain at N = {n}, 10 dBW", ANTENNAS.scenario(base, n, False))
    yield from _causes_of_gain(f"N = {base.n_antennas}", base)


def _causes_of_gain(where: str, lone: Scenario) -> Iterator[Quantity]:
    yield _gain(f"{where}: gain with best beams", lone, read=readings.rate_with_best_beams)
    yield _gain(f"{where}: gain when started from search", lone, method="bcd-from-search")
    for kind, colluding in (("non-colluding", False), ("colluding", True)):
        moved = Term(lone.replace(colluding=colluding), read=readings.longest_move)
        yield Quantity(f"{where}: longest move, {kind} (λ)", moved, columns=BCD)


def _gap(base: Scenario) -> Iterator[Quantity]:
    points = [
        ("5 dBW", base.replace(power_dbw=5), "1.0"),
        ("15 dBW", base.replace(power_dbw=15), ""),
        ("25 dBW", base.replace(power_dbw=25), "3.4"),
        ("ε = 0.3", base.replace(epsilon=0.3), "1.4"),
    ]
    for where, scenario, paper in points:
        yield Quantity(f"Gap at {where}", Term(scenario, "upper-bound"), Term(scenario), paper)
    for where, scenario, paper in points:
        free = Term(scenario.replace(covertness="none", epsilon=base.epsilon))
        yield Quantity(
            f"Gap to bcd without covertness at {where}", free, Term(scenario), paper, BCD
        )


def _order(base: Scenario) -> Iterator[Quantity]:
    for kind, colluding in (("Non-colluding", False), ("Colluding", True)):
        scenario = base.replace(colluding=colluding)
        own, gas, fpa = Term(scenario), Term(scenario, "gas"), Term(scenario, "fpa")
        yield Quantity(f"{kind}: lead over gas", own, gas, "above 0")
        yield Quantity(f"{kind}: lead over fpa", own, fpa, "above 0")
        warm = Term(scenario, BCD_FROM_GAS)
        yield Quantity(f"{kind}: lead over gas when started from gas", warm, gas, columns=BCD)


def _flat(base: Scenario) -> Iterator[Quantity]:
    def rise(text: str, paper: str, read: Reading = readings.rate, **fields: Any) -> Quantity:
        loose, strict = (Term(base.replace(epsilon=e, **fields), read=read) for e in (0.3, 0.05))
        return Quantity(text, loose, strict, paper, digits=4 if read is readings.dep else 2)

    yield rise("Rise in rate from ε = 0.05 to 0.3", "about 0", colluding=True)
    yield rise("Change in DEP", "about 0", readings.dep, colluding=True)
    yield rise("Non-colluding: rise in rate", "above 0")
    yield rise("Non-colluding: change in DEP", "below 0", readings.dep)
    used = Term(base.replace(colluding=True, epsilon=0.3), read=readings.kl_in_use)
    yield Quantity("KL limit in use at ε = 0.3 (%)", used)
    for text, read in (("rise in rate", readings.rate), ("change in DEP", readings.dep)):
        wider = rise(f"Wider log-det budget: {text}", "", read, colluding=True, covertness="dep")
        yield replace(wider, columns=BCD)


def _gain_against_wardens(base: Scenario) -> Iterator[Quantity]:
    for w, paper in ((2, "under 2"), (3, "under 2"), (4, "under 2"), (5, "twice that")):
        yield _gain(f"Gain at W = {w}", WARDENS.scenario(base, w, False), paper)
    yield from _causes_of_gain("W = 5", WARDENS.scenario(base, 5, False))
