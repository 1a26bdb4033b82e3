"""Which tables a comparison or a sweep shows, and what stands in their cells."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ma_dfrc.scenario_fields import RANDOM_ERRORS

from ..methods.players import PLANNER, POLICIES, SHIPPED
from ..points import show_point, show_value
from ..runner.folder import RunFolder
from .statistics import Estimate
from .summary import ORACLE, Difference, Summary
from .tables import Table

NOTHING = "-"
DOES_NOT_APPLY = "n/a"

_FEW_SCENES = 10
_CHANCE = "that the radar and covertness constraints hold together, mean over all designs"
_LEGEND = {
    "feasible": "An infeasible design scores zero.",
    "chance": f"chance: {_CHANCE}.",
    "DEP": "DEP: the best warden's detection error, mean over feasible designs.",
    "decision": "decision: median time for one decision.",
    "scene": "scene: median time for a whole design.",
}


class _Yardstick(NamedTuple):
    name: str
    field: str
    meaning: str

    def cell(self, summary: Summary) -> str:
        return _share(getattr(summary, self.field))


_YARDSTICKS = (
    _Yardstick(PLANNER, "share_of_planner", "the planner's"),
    _Yardstick(ORACLE, "share_of_oracle_return", "the oracle's rate at every step"),
)


def lay_out(
    run: RunFolder, summaries: Sequence[Summary], differences: Sequence[Difference]
) -> list[Table]:
    """A run with nothing varied is a comparison."""
    if run.cases.varied:
        return _sweep(run, summaries)
    tables = [_overview(run, summaries)]
    if differences:
        tables.append(_rate_differences(run, summaries, differences))
    if any(summary.episode_return for summary in summaries):
        tables.append(_returns(summaries, differences))
    return tables


def subjects(summaries: Sequence[Summary]) -> list[str]:
    """Whom a comparison is about: the user's agents, else ours, the oracle or the first method."""
    names = [summary.method for summary in summaries if summary.applies]
    policies = [summary.method for summary in summaries if summary.episode_return]
    own = [name for name in policies if name not in POLICIES]
    return own or [*(name for name in (SHIPPED, ORACLE) if name in names), *names][:1]


def _overview(run: RunFolder, summaries: Sequence[Summary]) -> Table:
    columns: dict[str, Callable[[Summary], str]] = {
        _rate_name(run): _rate,
        "of oracle": lambda s: _share(s.share_of_oracle),
        "feasible": _feasible,
        "chance": _chance,
        "DEP": lambda s: f"{s.dep.mean:.3f}" if s.dep else NOTHING,
        "decision": lambda s: _duration(s.seconds_per_decision),
        "scene": lambda s: _duration(s.seconds),
    }
    if ORACLE not in run.methods:
        del columns["of oracle"]
    del columns["decision" if run.cases.has_chance else "chance"]  # both are too wide a table
    if not run.cases.has_targets:
        del columns["DEP"]
    rows = [
        [summary.method, *(cell(summary) for cell in columns.values())]
        if summary.applies
        else [summary.method, DOES_NOT_APPLY, *[NOTHING] * (len(columns) - 1)]
        for summary in summaries
    ]
    legend = " ".join(text for column, text in _LEGEND.items() if column in columns)
    notes = [legend, *_notes(run, summaries)]
    return Table(_rate_title(run), ["method", *columns], rows, notes=notes)


def _rate_differences(
    run: RunFolder, summaries: Sequence[Summary], differences: Sequence[Difference]
) -> Table:
    pairs = {(each.method, each.baseline): f"{each.covert_rate:+.2f}" for each in differences}
    names = subjects(summaries)
    rows = [
        [summary.method, *(pairs.get((name, summary.method), NOTHING) for name in names)]
        for summary in summaries
        if summary.applies and names != [summary.method]
    ]
    header = ["baseline", *(f"{name} - baseline" for name in names)]
    return Table(f"Paired difference in {_rate_name(run)}", header, rows)


def _returns(summaries: Sequence[Summary], differences: Sequence[Difference]) -> Table:
    players = [summary for summary in summaries if summary.episode_return]
    pairs = {
        (each.method, each.baseline): f"{each.episode_return:+.1f}"
        for each in differences
        if each.episode_return
    }
    names = subjects(players) if pairs else []
    yardstick = _yardstick(players)
    rows = [
        [
            player.method,
            f"{player.episode_return:.1f}",
            *([yardstick.cell(player)] if yardstick else []),
            *(pairs.get((name, player.method), NOTHING) for name in names),
        ]
        for player in players
    ]
    shares = [f"of {yardstick.name}"] if yardstick else []
    header = ["policy", "return", *shares, *(f"{name} - policy" for name in names)]
    notes = [f"{shares[0]}: the return as a share of {yardstick.meaning}."] if yardstick else []
    return Table("Episode return, and its paired difference", header, rows, notes=notes)


def _yardstick(summaries: Sequence[Summary]) -> _Yardstick | None:
    """The first that any of these returns has been measured by."""
    return next((y for y in _YARDSTICKS if any(getattr(s, y.field) for s in summaries)), None)


def _sweep(run: RunFolder, summaries: Sequence[Summary]) -> list[Table]:
    width = len(run.methods)
    points = [summaries[first : first + width] for first in range(0, len(summaries), width)]

    def pivot(
        title: str,
        cell: Callable[[Summary], str],
        methods: Sequence[str],
        notes: Sequence[str] = (),
    ) -> Table:
        rows = [
            [
                *map(show_value, run.cases.values_at(point[0].point).values()),
                *(cell(s) if s.applies else DOES_NOT_APPLY for s in point if s.method in methods),
            ]
            for point in points
        ]
        return Table(title, [*run.cases.varied, *methods], rows, len(run.cases.varied), notes)

    def episode_return(summary: Summary) -> str:
        return f"{summary.episode_return:.1f}" if summary.episode_return else NOTHING

    tables = [pivot(_rate_title(run), _rate, run.methods, _notes(run, summaries))]
    if any(s.applies and s.feasible < s.scenes for s in summaries):
        title = "Feasible share; an infeasible design scores zero above"
        tables.append(pivot(title, _feasible, run.methods))
    if run.cases.has_chance:
        tables.append(pivot(f"Chance {_CHANCE}", _chance, run.methods))
    if players := {summary.method for summary in summaries if summary.episode_return}:
        methods = [method for method in run.methods if method in players]
        tables.append(pivot("Episode return", episode_return, methods))
        for yardstick in filter(None, dict.fromkeys(map(_yardstick, points))):
            title = f"Episode return, as a share of {yardstick.meaning}"
            tables.append(pivot(title, yardstick.cell, methods))
    return tables


def _rate_name(run: RunFolder) -> str:
    return "covert rate" if run.cases.has_targets else "sum rate"


def _rate_title(run: RunFolder) -> str:
    cases, env = run.cases, run.settings.get("env")
    scenes = f"{cases.count:,} {'given' if cases.given else 'test'} scene"
    measure = f"s: mean {_rate_name(run)}, bit/s/Hz [95% CI]"
    if cases.count == 1:
        measure = f": {_rate_name(run)}, bit/s/Hz"
    return f"{env['id'] + ', ' if env else ''}{scenes}{measure}"


def _caveats(run: RunFolder) -> Iterator[str]:
    if 1 < run.cases.count < _FEW_SCENES:
        yield f"With under {_FEW_SCENES} scenes the intervals tend to be too narrow."
    if run.cases.anywhere(lambda each: any(getattr(each, name) for name in RANDOM_ERRORS)):
        sure = " A DEP is the one that holds with the scenario's confidence."
        shown = run.cases.has_chance and not run.cases.varied
        yield "Rates are means over the random errors." + sure * shown
    env = run.settings.get("env") or {}
    if env.get("id") == "CovertDFRCPilot-v0":
        yield "Policies learn the channel from pilots; the optimizers and the expert know it."
    if env.get("drifts"):
        yield (
            "The scene drifts, so judge policies by their return. Rates are those of the last "
            "step, which optimizers solve with no limit or cost on moving."
        )


def _notes(run: RunFolder, summaries: Sequence[Summary]) -> list[str]:
    """The caveats, and for each method where it first does not apply and how often it failed."""
    remarks = list(_caveats(run))
    for method, each in zip(run.methods, run.settings["methods"], strict=True):
        own = [summary for summary in summaries if summary.method == method]
        if absent := next((summary for summary in own if not summary.applies), None):
            where = f" at {show_point(absent.point)}" if absent.point else ""
            remarks.append(f"{method} does not apply{where}: {absent.message}")
        if failing := [summary for summary in own if summary.failed]:
            count = sum(summary.failed for summary in failing)
            scenes = "1 scene" if count == 1 else f"{count:,} scenes"
            remarks.append(f"{method} failed on {scenes}, scored zero: {failing[0].message}")
        if each.get("optimizer") == "upper-bound" and run.cases.has_targets:
            remarks.append(f"{method} drops the covertness constraint, and is judged without it.")
    return remarks + [f"{name} is left out: {reason}" for name, reason in run.left_out.items()]


def _rate(summary: Summary) -> str:
    return f"{summary.covert_rate:.2f}"


def _share(share: Estimate | None) -> str:
    return f"{share.mean:.1%}" if share else NOTHING


def _chance(summary: Summary) -> str:
    """Rounded down, so that it never seems to reach a confidence that it misses."""
    return (
        f"{math.floor(1e4 * summary.chance.mean + 1e-9) / 100:.2f}%" if summary.chance else NOTHING
    )


def _feasible(summary: Summary) -> str:
    """Rounded down, so that 100% means every scene."""
    return f"{1000 * summary.feasible // summary.scenes / 10:g}%"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return NOTHING
    value, unit = (seconds, "s") if seconds >= 1 else (seconds * 1e3, "ms")
    return f"{value:.{0 if value >= 10 else 1 if value >= 1 else 2}f} {unit}"
