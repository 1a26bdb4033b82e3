"""Whose curves a figure shows: ours by default, the paper's, or those that the user names."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ma_dfrc.errors import InputError
from ma_dfrc.scenario import Scenario

from ..cases import Cases
from ..methods.arena import Arena
from ..methods.lineup import line_up, named_methods
from ..rows import BOUND
from .store import BCD_FROM_GAS, Case


class Scheme(NamedTuple):
    """A method under a name in the legend.

    Attributes:
        look: the method whose colour, marker and dashes it has.
        relaxed: whether the method is given the problem without covertness.
        note: what its name does not say.
    """

    name: str
    method: str
    look: str
    relaxed: bool = False
    note: str = ""

    @property
    def covert(self) -> bool:
        """Whether it hides from the wardens."""
        return not self.relaxed and self.method.partition(":")[0] not in ("upper-bound", BOUND)

    def case(self, scenario: Scenario) -> Case:
        """Without covertness, one kind of warden serves for both."""
        if self.relaxed:
            scenario = scenario.replace(covertness="none", epsilon=Scenario().epsilon)
        return Case(scenario if self.covert else scenario.replace(colluding=False), self.method)


PAPER = (
    Scheme(
        "Upper bound",
        BCD_FROM_GAS,
        "upper-bound",
        relaxed=True,
        note="Upper bound: Proposed without covertness.",
    ),
    Scheme("Proposed", BCD_FROM_GAS, "bcd", note="Proposed: BCD started from GAS."),
    Scheme("GAS", "gas", "gas"),
    Scheme("FPA", "fpa", "fpa"),
)


def plain_schemes(*methods: str) -> list[Scheme]:
    """Our methods under their own names."""
    return [Scheme(method, method, method) for method in methods]


def chosen_schemes(
    methods: str | Iterable[str] | Mapping[str, str], base: Scenario
) -> list[Scheme]:
    """Names as ``compare`` takes them, where ``"paper"`` stands for the paper's four schemes."""
    schemes: list[Scheme] = []
    for name, method in named_methods(methods):
        if not isinstance(method, str):
            raise InputError(f"methods: {name}: figures take our methods by name; sweep takes any")
        look = "proven bound" if method == BOUND else method
        schemes += (
            PAPER if method == "paper" else [Scheme(look if name == method else name, method, look)]
        )
    named = {scheme.name: scheme.method for scheme in schemes}
    if len(line_up([], named, Arena(None), Cases([{}], base, 1, 0))) != len(schemes):
        raise InputError("methods: figures take each name once, with one training seed")
    return schemes
