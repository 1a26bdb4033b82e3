"""Which tables a comparison or a sweep shows, and what stands in their cells."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from ..methods.players import SHIPPED
from ..points import show_value
from ..runner.folder import RunFolder
from .quantities import COST, RETURN, SCORE, Quantity, metrics_of, scores_of
from .summary import ORACLE, PLANNER, Difference, Summary, labels_of
from .table_notes import infeasible_rule, metric_notes, notes
from .tables import Table

NOTHING = "-"
DOES_NOT_APPLY = "n/a"

_CHANCE = "that the radar and covertness constraints hold together, mean over all designs"
_VIOLATING = "the share of a policy's steps that break a constraint"
_COST = "an episode's summed violations"
_LEGEND = {
    "chance": f"chance: {_CHANCE}.",
    "violating": f"feasible is about the final design alone. violating: {_VIOLATING}.",
    "cost": f"cost: {_COST}.",
    "DEP": "DEP: the best warden's mean detection error, if every design is feasible.",
    "decision": "decision: median time for one decision.",
    "scene": "scene: median time for a whole design.",
}

Cell = Callable[[Summary], str]
Column = tuple[str, Cell]
"""A heading, and what stands under it for each method."""

# Whose return others are a share of, best first: the field of a summary, and its meaning.
_YARDSTICKS = {
    PLANNER: ("share_of_planner", "the planner's"),
    ORACLE: ("share_of_oracle_return", "the oracle's rate at every step"),
}


def lay_out(
    run: RunFolder, summaries: Sequence[Summary], differences: Sequence[Difference]
) -> list[Table]:
    """A run with nothing varied is a comparison."""
    if run.cases.varied:
        return _sweep(run, summaries)
    (score,) = scores_of(run.cases)
    tables = [_overview(run, summaries, score)]
    if differences:
        tables.append(_score_differences(summaries, differences, score))
    if players := [summary for summary in summaries if summary.episode_return]:
        tables.append(_returns(players, differences))
    return tables + [_metric(summaries, differences, metric) for metric in metrics_of(run)]


def subjects(summaries: Sequence[Summary]) -> list[str]:
    """Whom a comparison is about: the user's agents, else ours, the oracle or the first method."""
    names = [summary.method for summary in summaries if summary.applies and not summary.bound]
    own = [summary.method for summary in summaries if summary.own and summary.episode_return]
    return own or [*(name for name in (SHIPPED, ORACLE) if name in names), *names][:1]


def violates(summary: Summary) -> bool:
    """Whether a policy broke a constraint on the way."""
    return bool(summary.violation_share and summary.violation_share.mean > 0)


def violating_share(summary: Summary) -> str:
    """Rounded up, so that 0% means no step."""
    share = summary.violation_share
    return f"{math.ceil(1000 * share.mean - 1e-9) / 10:g}%" if share else NOTHING


def _table(
    title: str, key: str, summaries: Sequence[Summary], columns: list[Column], notes: Sequence[str]
) -> Table:
    """A line for each method. ``key`` heads their names."""
    rows = [
        [summary.label, *(cell(summary) for _, cell in columns)]
        if summary.applies
        else [summary.method, DOES_NOT_APPLY, *[NOTHING] * (len(columns) - 1)]
        for summary in summaries
    ]
    return Table(title, [key, *(heading for heading, _ in columns)], rows, notes=notes)


def _overview(run: RunFolder, summaries: Sequence[Summary], score: Quantity) -> Table:
    has_costs, has_chance = any(map(violates, summaries)), run.cases.has_chance
    has_oracle = any(summary.share_of_oracle for summary in summaries)
    is_wide = has_costs or has_chance or any(summary.bound for summary in summaries)
    offered: list[tuple[str, Cell, bool]] = [
        (score.name, partial(_estimate, score), True),
        ("of oracle", _mean("share_of_oracle", ".1%"), has_oracle),
        ("feasible", _feasible, True),
        ("violating", violating_share, has_costs),
        ("cost", _mean(COST.key, COST.digits), has_costs),
        ("chance", _chance, has_chance),
        ("DEP", _mean("dep", ".3f"), run.cases.has_wardens),
        ("decision", lambda s: _duration(s.seconds_per_decision), not is_wide),
        ("scene", lambda s: _duration(s.seconds), True),
    ]
    columns = [(heading, cell) for heading, cell, shown in offered if shown]
    legend = (_LEGEND[heading] for heading, _ in columns[1:] if heading in _LEGEND)
    remarks = [" ".join([infeasible_rule(score), *legend]), *notes(run, summaries)]
    return _table(_title(run, score), "method", summaries, columns, remarks)


def _gaps(
    summaries: Sequence[Summary], differences: Sequence[Difference], quantity: Quantity, key: str
) -> list[Column]:
    """The columns of paired differences: one for each subject, less the method of the row."""
    gaps = {(d.method, d.baseline): gap for d in differences if (gap := quantity.of(d))}

    def cell(name: str, summary: Summary) -> str:
        gap = gaps.get((name, summary.method))
        return f"{gap:+{quantity.digits}}" if gap else NOTHING

    return [(f"{name} - {key}", partial(cell, name)) for name in subjects(summaries) if gaps]


def _score_differences(
    summaries: Sequence[Summary], differences: Sequence[Difference], score: Quantity
) -> Table:
    columns = _gaps(summaries, differences, score, "baseline")
    names = subjects(summaries) if columns else []
    others = [s for s in summaries if s.applies and not s.bound and names != [s.method]]
    where = ", where both are feasible" if score.feasible_only else ""
    return _table(f"Paired difference in {score.name}{where}", "baseline", others, columns, [])


def _returns(players: Sequence[Summary], differences: Sequence[Difference]) -> Table:
    columns: list[Column] = [("return", partial(_estimate, RETURN))]
    legend = []
    for name, (field, of) in _yardstick(players).items():
        columns.append((f"of {name}", _mean(field, ".1%")))
        legend.append(f"of {name}: the return as a share of {of}.")
    columns += _gaps(players, differences, RETURN, "policy")
    return _table("Episode return, and its paired difference", "policy", players, columns, legend)


def _metric(
    summaries: Sequence[Summary], differences: Sequence[Difference], metric: Quantity
) -> Table:
    columns: list[Column] = [(metric.name, partial(_estimate, metric)), ("feasible", _feasible)]
    columns += _gaps(summaries, differences, metric, "method")
    designers = [each for each in summaries if each.applies and not each.bound]
    title = f"{_metric_title(metric)}, and its paired difference where both are"
    return _table(title, "method", designers, columns, metric_notes(summaries, metric))


def _metric_title(metric: Quantity) -> str:
    return f"Mean {metric.with_unit}, if every design is feasible"


def _yardstick(summaries: Sequence[Summary]) -> dict[str, tuple[str, str]]:
    """The best that any of these returns has been measured by, if there is one."""
    used = [y for y in _YARDSTICKS.items() if any(getattr(each, y[1][0]) for each in summaries)]
    return dict(used[:1])


def _sweep(run: RunFolder, summaries: Sequence[Summary]) -> list[Table]:
    labels = labels_of(summaries)
    width = len(labels)
    points = [summaries[first : first + width] for first in range(0, len(summaries), width)]
    players = {summary.method for summary in summaries if summary.episode_return}

    def pivot(title: str, cell: Cell, notes: Sequence[str] = (), policies: bool = False) -> Table:
        columns = [i for i, s in enumerate(points[0]) if s.method in players or not policies]
        rows = [
            [
                *map(show_value, run.cases.values_at(point[0].point).values()),
                *(cell(point[i]) if point[i].applies else DOES_NOT_APPLY for i in columns),
            ]
            for point in points
        ]
        header = [*run.cases.varied, *(labels[points[0][i].method] for i in columns)]
        return Table(title, header, rows, len(run.cases.varied), notes)

    score, *others = scores = list(dict.fromkeys(scores_of(run.cases)))
    remarks = notes(run, summaries)
    if others:
        remarks.insert(0, f"The scores: {'; '.join(each.with_unit for each in scores)}.")
        score = Quantity(SCORE, "score")
    tables = [pivot(_title(run, score), partial(_estimate, score), remarks)]
    if any(summary.misses for summary in summaries):
        rules = " ".join(dict.fromkeys(map(infeasible_rule, scores)))
        tables.append(pivot(f"Feasible share. {rules}", _feasible))
    if run.cases.has_chance:
        tables.append(pivot(f"Chance {_CHANCE}", _chance))
    if players:
        tables.append(pivot("Episode return", partial(_estimate, RETURN), policies=True))
        for field, of in dict.fromkeys(y for point in points for y in _yardstick(point).values()):
            title = f"Episode return, as a share of {of}"
            tables.append(pivot(title, _mean(field, ".1%"), policies=True))
    if any(map(violates, summaries)):
        tables.append(pivot(f"Violating steps: {_VIOLATING}", violating_share, policies=True))
        tables.append(pivot(f"Episode cost: {_COST}", _mean(COST.key, COST.digits), policies=True))
    for metric in metrics_of(run):
        title = _metric_title(metric)
        tables.append(pivot(title, partial(_estimate, metric), metric_notes(summaries, metric)))
    return tables


def _title(run: RunFolder, score: Quantity) -> str:
    done, size = run.journal.done, run.journal.size
    state = f"Unfinished, with {done:,} of {size:,} rows. " * (done < size)
    measure = score.with_unit if run.cases.count == 1 else f"mean {score.with_unit} [95% CI]"
    return f"{state}{run.subject}: {measure}"


def _estimate(quantity: Quantity, summary: Summary) -> str:
    estimate = quantity.of(summary)
    return format(estimate, quantity.digits) if estimate else NOTHING


def _mean(field: str, digits: str) -> Cell:
    return lambda summary: f"{e.mean:{digits}}" if (e := getattr(summary, field)) else NOTHING


def _chance(summary: Summary) -> str:
    """Rounded down, so that it never seems to reach a confidence that it misses."""
    return (
        f"{math.floor(1e4 * summary.chance.mean + 1e-9) / 100:.2f}%" if summary.chance else NOTHING
    )


def _feasible(summary: Summary) -> str:
    """Rounded down, so that 100% means every scene."""
    return NOTHING if summary.bound else f"{1000 * summary.feasible // summary.runs / 10:g}%"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return NOTHING
    value, unit = (seconds, "s") if seconds >= 1 else (seconds * 1e3, "ms")
    return f"{value:.{0 if value >= 10 else 1 if value >= 1 else 2}f} {unit}"
