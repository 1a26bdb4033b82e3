"""What a reader must know to read a run's tables rightly."""

from collections.abc import Iterator, Sequence

from ma_dfrc.scenario_fields import random_errors_in

from ..points import show_point
from ..runner.folder import RunFolder
from .quantities import Quantity
from .summary import Summary


def infeasible_rule(score: Quantity) -> str:
    """How a design that breaks a constraint is scored."""
    if score.feasible_only:
        return f"Under {score.name}, a method with an infeasible design has no mean."
    return "An infeasible design scores zero."


def notes(run: RunFolder, summaries: Sequence[Summary]) -> list[str]:
    """The caveats, who played through what, and what happened to each method."""
    return [
        *_caveats(run),
        *_unfinished(run, summaries),
        *_who_played_through_what(run),
        *_about_methods(run, summaries),
        *(f"{name} is left out: {reason}" for name, reason in run.manifest["left_out"].items()),
    ]


def metric_notes(summaries: Sequence[Summary], metric: Quantity) -> list[str]:
    """On how many feasible designs a metric is missing."""
    count = sum(summary.unmeasured[metric.key] for summary in summaries)
    text = f"It has no finite value on {count:,} of the feasible designs, and so no mean there."
    return [text] if count else []


def _caveats(run: RunFolder) -> Iterator[str]:
    if run.cases.anywhere(random_errors_in):
        sure = " A DEP is the one that holds with the scenario's confidence."
        shown = run.cases.has_chance and not run.cases.varied
        yield "Rates are means over the random errors." + sure * shown
    if run.record.hidden:
        yield "Policies learn the channel from pilots; the optimizers and the expert know it."
    if run.record.port_spacing_wavelengths:
        yield "Policies, gas and exhaustive pick among the same ports; other optimizers need not."
    if run.record.drifts:
        yield (
            "The scene drifts, so judge policies by their return. Rates are those of the last "
            "step, which optimizers solve with no limit or cost on moving."
        )


def _unfinished(run: RunFolder, summaries: Sequence[Summary]) -> Iterator[str]:
    if run.journal.done < run.journal.size:
        most = max(summary.scenes for summary in summaries)
        yield f"Means are over the scenes that every method has finished: at most {most:,}."


def _who_played_through_what(run: RunFolder) -> Iterator[str]:
    env, through = run.settings.get("env") or {}, run.manifest["through"]
    if wrapper := run.settings.get("task_wrapper"):
        yield f"The task is wrapped by {wrapper.split()[0]} for every policy, returns included."
    for name, wrappers in through.items():
        yield f"{name} played through {', '.join(wrappers)}."
    if env.get("wrappers") and str(run.manifest["versions"].get("ma-dfrc")).startswith("0.1."):
        yield "ma-dfrc 0.1 played our policies through the wrappers too, and took their returns."
    elif through or env.get("wrappers"):
        others = "Other policies" if through else "All policies"
        yield f"{others} played the bare task. Every return is the task's own."


def _about_methods(run: RunFolder, summaries: Sequence[Summary]) -> Iterator[str]:
    for method, each in dict(zip(run.methods, run.settings["methods"], strict=True)).items():
        own = [summary for summary in summaries if summary.method == method]
        if (seeds := own[0].training_seeds) > 1:
            yield f"{method} is the mean of {seeds} training seeds; its intervals cover them too."
        if absent := next((each for each in own if each.scenes and not each.applies), None):
            where = f" at {show_point(absent.point)}" if absent.point else ""
            yield f"{method} does not apply{where}: {absent.message}"
        if failing := [summary for summary in own if summary.failed]:
            count = sum(summary.failed for summary in failing)
            scenes = "1 scene" if count == 1 else f"{count:,} scenes"
            yield f"{method} failed on {scenes}, counted as infeasible: {failing[0].message}"
        if each.get("optimizer") == "upper-bound" and run.cases.has_wardens:
            yield f"{method} drops the covertness constraint from the oracle: a design, no proof."
        if each.get("optimizer") == "bcd" and "start" not in each:
            yield f"{method} starts cold, and climbs only to the nearest peak; try bcd:start=gas."
        if bound := next((summary for summary in own if summary.bound), None):
            yield f"{bound.label}: no feasible design scores more. It is a number, and no design."
