"""The paper's claims, and the experiments behind them, as quantities measured on each scene."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ma_dfrc.optim import beamform
from ma_dfrc.physics.region import spread_positions
from ma_dfrc.scenario import Scenario
from ma_dfrc.solution import Solution

from .axes import ANTENNAS, WARDENS
from .curves import rates_after
from .store import BCD_FROM_GAS

BOTH, BCD = ("bcd", "oracle"), ("bcd",)

Reading = Callable[[Solution], float]
"""What a claim reads off each scene's solution."""


def rate(solution: Solution) -> float:
    """The covert sum rate."""
    return solution.report.covert_rate


def rate_after(iterations: int) -> Reading:
    """The rate after so many iterations."""
    return lambda solution: float(rates_after(solution, [iterations])[0])


def iterations_to_settle(solution: Solution) -> float:
    """The first iteration within 1% of the final rate."""
    return float(np.argmax(np.array(solution.history) >= 0.99 * solution.history[-1]))


def rate_with_best_beams(solution: Solution) -> float:
    """The rate of ``beamform`` at the same positions, which leaves only their share of a loss."""
    return rate(beamform(solution.scene, solution.design.tx_m, solution.design.rx_m))


def longest_move(solution: Solution) -> float:
    """The furthest that a transmit antenna is from its evenly spread start, in wavelengths."""
    scenario = solution.scene.scenario
    moves = np.sort(solution.design.tx_m) - spread_positions(scenario)
    return float(np.abs(moves).max() / scenario.wavelength_m)


def dep(solution: Solution) -> float:
    """The best detector's error probability."""
    return float(solution.report.dep.min())


def kl_in_use(solution: Solution) -> float:
    """The KL divergence as a percentage of its limit 2ε²."""
    limits = 2 * solution.scene.scenario.detector_epsilons**2
    return float(100 * np.max(solution.report.kl / limits))


class Term(NamedTuple):
    """A reading under a scenario: of ``method``, or by default of the method in the column."""

    scenario: Scenario
    method: str | None = None
    read: Reading = rate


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
            ("rate at the start", rate_after(0), "3.6"),
            ("rate after 10 iterations", rate_after(10), "13.1"),
            ("final rate", rate, "13.1"),
            ("iterations to 99% of the final rate", iterations_to_settle, "under 10"),
        ):
            columns = BOTH if read is rate and not method else BCD
            term = Term(colluding, method, read)
            yield Quantity((start + text).capitalize(), term, None, paper, columns, digits=1)
    settle = Term(base, read=iterations_to_settle)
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
    yield _gain(f"{where}: gain with best beams", lone, read=rate_with_best_beams)
    yield _gain(f"{where}: gain when started from search", lone, method="bcd-from-search")
    for kind, colluding in (("non-colluding", False), ("colluding", True)):
        moved = Term(lone.replace(colluding=colluding), read=longest_move)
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
    def rise(text: str, paper: str, read: Reading = rate, **fields: Any) -> Quantity:
        loose, strict = (Term(base.replace(epsilon=e, **fields), read=read) for e in (0.3, 0.05))
        return Quantity(text, loose, strict, paper, digits=4 if read is dep else 2)

    yield rise("Rise in rate from ε = 0.05 to 0.3", "about 0", colluding=True)
    yield rise("Change in DEP", "about 0", dep, colluding=True)
    yield rise("Non-colluding: rise in rate", "above 0")
    yield rise("Non-colluding: change in DEP", "below 0", dep)
    used = Term(base.replace(colluding=True, epsilon=0.3), read=kl_in_use)
    yield Quantity("KL limit in use at ε = 0.3 (%)", used)
    for text, read in (("rise in rate", rate), ("change in DEP", dep)):
        wider = rise(f"Wider log-det budget: {text}", "", read, colluding=True, covertness="dep")
        yield replace(wider, columns=BCD)


def _gain_against_wardens(base: Scenario) -> Iterator[Quantity]:
    for w, paper in ((2, "under 2"), (3, "under 2"), (4, "under 2"), (5, "twice that")):
        yield _gain(f"Gain at W = {w}", WARDENS.scenario(base, w, False), paper)
    yield from _causes_of_gain("W = 5", WARDENS.scenario(base, 5, False))
