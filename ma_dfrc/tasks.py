"""One record for each environment's id. It is plain data, and names code and agents by strings.

Read a task from its environment, as ``env.unwrapped.task``: that one also follows ``combine`` and
the other arguments, under whichever id the environment was registered.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from .errors import InputError, unknown_name
from .scenario import Scenario

_WITHOUT_PLANNER = ("random", "still", "greedy", "zero_forcing", "expert")


class Task(NamedTuple):
    """All that is true of an id. The defaults are those of ``CovertDFRC-v0``.

    Attributes:
        name: as tables show it, such as ``"Held"``, or ``"Held+Pilot"`` for a combination.
        id: ours for this task; ``None`` for a combination that has none.
        rules: the classes, within ``ma_dfrc.envs``, that hold its arguments and choose its stages.
        fixed: scenario fields that it decides.
        region: its ``region_wavelengths``, unless the user or the scenes bring another.
        observation: its default one.
        action: ``"moves"`` is a box with each antenna's move, ``"port"`` is a port's index, and
            ``"strides"`` are those of the transmit antennas in Local.
        port_spacing_wavelengths: that of the ports which its actions pick from, if they do.
        drifts: whether the scene changes within an episode.
        hidden: whether the station knows the users' channels only from pilots.
        beams: solved by the environment, formed from the action's controls, or the action's own.
        held: whether beams outlast the step that set them.
        reward: each step's ``"score"`` less its penalties, the ``"change"`` in that, only the
            ``"final"`` score, or the user's ``"own"``.
        scripts: the reference policies that can play it.
        yardstick: the script or method that returns are measured against, if any can serve.
        recipes: its entries in the tables of training hyperparameters.
        agents: for each observation, the name of the weights that ship for it.
    """

    name: str = "Default"
    id: str | None = "CovertDFRC-v0"
    rules: tuple[str, ...] = ()
    fixed: Mapping[str, Any] = {}
    region: tuple[float, float] | None = None
    observation: str = "profile"
    action: str = "moves"
    port_spacing_wavelengths: float | None = None
    drifts: bool = False
    hidden: bool = False
    beams: Literal["solved", "controls", "action"] = "solved"
    held: bool = False
    reward: Literal["score", "change", "final", "own"] = "score"
    scripts: tuple[str, ...] = (*_WITHOUT_PLANNER, "planner")
    yardstick: str | None = "planner"
    recipes: tuple[str, ...] = ()
    agents: Mapping[str, str] = {"profile": "CovertDFRC-v0", "channel": "CovertDFRC-v0-channel"}

    @property
    def pays_fixed_score(self) -> bool:
        """Whether every step is paid one fixed scene's score, so that the oracle bounds it."""
        return self.reward == "score" and not self.drifts


DEFAULT = Task()
_LOCAL = Task(
    observation="local",
    action="strides",
    reward="change",
    scripts=("random", "still", "greedy", "expert"),
    yardstick="search",
)

# In a combination, a later record has its way over an earlier one.
_RECORDS = (
    DEFAULT,
    Task(
        "Colluding",
        "CovertDFRCColluding-v0",
        fixed={"colluding": True},
        agents={**DEFAULT.agents, "profile": "CovertDFRCColluding-v0"},
    ),
    Task(
        "Held",
        "CovertDFRCHeld-v0",
        rules=("rules:HeldRules",),
        held=True,
        scripts=_WITHOUT_PLANNER,
        yardstick="expert",
        recipes=("Held",),
        agents={**DEFAULT.agents, "profile": "CovertDFRCHeld-v0"},
    ),
    Task(
        "Joint",
        "CovertDFRCJoint-v0",
        rules=("rules:JointRules",),
        beams="controls",
        scripts=_WITHOUT_PLANNER,
        yardstick="expert",
        recipes=("Joint",),
        agents={**DEFAULT.agents, "profile": "CovertDFRCJoint-v0"},
    ),
    Task(
        "Tracking",
        "CovertDFRCTracking-v0",
        rules=("rules:TrackingRules",),
        drifts=True,
        recipes=("Tracking",),
        agents={"profile": "CovertDFRCTracking-v0", "channel": "CovertDFRCTracking-v0-channel"},
    ),
    Task(
        "Pilot",
        "CovertDFRCPilot-v0",
        rules=("rules:PilotRules",),
        hidden=True,
        scripts=_WITHOUT_PLANNER,
        yardstick="expert",
        recipes=("Pilot",),
        agents={"profile": "CovertDFRCPilot-v0", "channel": "CovertDFRCPilot-v0-channel"},
    ),
    Task(
        "Plane",
        "CovertDFRCPlane-v0",
        rules=("rules:PlaneRules",),
        region=(4, 4),
        scripts=_WITHOUT_PLANNER,
        yardstick="expert",
        recipes=("Plane",),
        agents={**DEFAULT.agents, "profile": "CovertDFRCPlane-v0"},
    ),
    Task(
        "Ports",
        "CovertDFRCPorts-v0",
        rules=("ports:PortsRules",),
        observation="channel",
        action="port",
        port_spacing_wavelengths=1 / 6,
        reward="final",
        scripts=("random", "greedy", "zero_forcing", "expert"),
        yardstick="search",
        agents={"channel": DEFAULT.agents["channel"]},
    ),
    Task(
        "Walk",
        "CovertDFRCWalk-v0",
        rules=("rules:WalkRules", "rules:PilotRules"),
        observation="channel",
        drifts=True,
        hidden=True,
        scripts=_WITHOUT_PLANNER,
        yardstick="expert",
        recipes=("Walk", "Pilot"),
        agents={"channel": "CovertDFRCWalk-v0-channel"},
    ),
    _LOCAL._replace(
        name="Local",
        id="CovertDFRCLocal-v0",
        rules=("local:LocalRules",),
        agents={"local": "CovertDFRCLocal-v0"},
    ),
    _LOCAL._replace(
        name="LocalContinuous",
        id="CovertDFRCLocalContinuous-v0",
        rules=("local:LocalContinuousRules",),
        agents={"local": "CovertDFRCLocalContinuous-v0"},
    ),
    Task(
        "Beams",
        "CovertDFRCBeams-v0",
        rules=("beams:BeamsRules",),
        observation="raw",
        beams="action",
        scripts=("random", "expert"),
        yardstick=None,  # penalties so outweigh the rate that no scale of returns would be telling
        agents={},
    ),
)

TASKS = {task.id: task for task in _RECORDS if task.id}
"""Each of our ids at its defaults."""


def stored_task(stored: Mapping[str, Any]) -> Task:
    """The record that a run or an agent keeps. A field that it lacks has its default."""
    return Task(**{name: stored[name] for name in Task._fields if name in stored})


def default_id(scenario: Scenario) -> str:
    """Where policies play a scenario unless an environment is chosen."""
    if scenario.planar:
        return "CovertDFRCPlane-v0"
    return "CovertDFRCColluding-v0" if scenario.colluding else "CovertDFRC-v0"


def combined(task: Task, combine: str | Sequence[str]) -> Task:
    """One of our tasks together with those that ``combine`` names, as in ``"Held"``."""
    parts = [task, *_named(combine)]
    names = {part.name for part in parts if not any(_extends(other, part) for other in parts)}
    leading = [record for record in reversed(TASKS.values()) if record.name in names]
    if len(leading) == 1:
        return leading[0]
    facts = {
        field: _first_own([getattr(part, field) for part in leading], default)
        for field, default in DEFAULT._asdict().items()
    }
    return Task(**facts)._replace(
        name="+".join(part.name for part in reversed(leading)),
        id=None,
        rules=tuple(dict.fromkeys(name for part in parts for name in part.rules)),
        fixed={field: value for part in leading for field, value in part.fixed.items()},
        scripts=tuple(name for name in task.scripts if all(name in p.scripts for p in leading)),
        recipes=tuple(name for part in leading for name in part.recipes),
        agents={
            kind: _first_own([part.agents.get(kind) for part in leading], DEFAULT.agents.get(kind))
            for kind in task.agents
            if kind not in DEFAULT.agents or all(kind in part.agents for part in leading)
        },
    )


def _named(combine: Any) -> list[Task]:
    names = [combine] if isinstance(combine, str) else combine
    if not isinstance(names, Sequence):
        raise InputError(f"combine: expected a name such as 'Held', or a list; got {names!r:.60}")
    known = {task.name: task for task in TASKS.values() if task is not DEFAULT}
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise InputError(unknown_name("combine", name, known))
        if known[name].action != DEFAULT.action:
            raise InputError(
                f"combine: {name} has an action of its own. Start from the {name} id, as in "
                f"gymnasium.make({known[name].id!r}, combine=...)"
            )
    return [known[name] for name in names]


def _extends(task: Task, other: Task) -> bool:
    """Whether ``task`` has all that makes ``other``, and more, as Walk has Pilot's rules."""
    return {*task.rules, *task.fixed} > {*other.rules, *other.fixed}


def _first_own(values: list[Any], default: Any) -> Any:
    return next((value for value in values if value != default), default)
