"""Which scene and user each row belongs to, from the labels beside it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from difflib import SequenceMatcher
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Indices, Real
from ...errors import InputError
from ...limits import MAX_USERS
from .reading import Reading, whole_numbers

Name = Decimal | str

_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type
_NUMERAL = re.compile(r"[+-]?[0-9]{1,40}([.,][0-9]{0,40})?(e[+-]?[0-9]{1,2})?")

_TIME = re.compile(r"(t|time.*|step|slot|frame|snapshot)s?(_.*)?", re.IGNORECASE)
_COUNTER = re.compile(r"batch|epoch|sim|freq|carrier|^fc|^pol", re.IGNORECASE)


@dataclass(frozen=True)
class Labels:
    """A column of names.

    Attributes:
        column: its name in the file.
        role: what it tells apart, if we know.
        names: its distinct values, in order.
        ranks: each row's place in ``names``.
    """

    column: str
    role: str | None
    names: Sequence[Any]
    ranks: Indices

    def rank_of(self, option: str, wanted: object) -> int:
        """The place of a name that the caller has chosen."""
        names = [plain_name(str(name)) for name in self.names]
        if plain_name(str(wanted)) not in names:
            raise InputError(f"{option}: {self.column!r} has no {wanted}; it has {self.listed()}")
        return names.index(plain_name(str(wanted)))

    def listed(self) -> str:
        """The first few names."""
        shown = [
            f"{name:.15g}" if isinstance(name, float) else str(name) for name in self.names[:8]
        ]
        return ", ".join(shown) + ", …" * (len(self.names) > 8)


def plain_name(cell: str) -> Name:
    """One form for a name, so that ``1`` is ``1.0`` and ``Alice`` is ``ALICE``."""
    name = " ".join(unicodedata.normalize("NFC", cell).translate(_FULL_WIDTH).split())
    # Under a guessed code page, folding other letters could merge two names.
    name = name.lower() if name.isascii() else name
    return Decimal(name.replace(",", ".")) if _NUMERAL.fullmatch(name) else name


def links_of(
    labels: list[Labels], reading: Reading, positions: Real | None
) -> tuple[Indices, Indices, NDArray[np.bool_]]:
    """Each row's scene and user, and whether the caller wants it. The first user label counts.

    ``positions`` are those of samples, each of which may have its own number or time.
    """
    user = next(each for each in labels if each.role == "user")
    _check_spelling(user, reading)
    drawn = [each for each in labels if each.role == "scene"]
    if positions is None:
        drawn += [e for e in labels if e.role == "maybe scene" and _has_all_users(e, user)]
    scenes = np.zeros(len(user.ranks), np.int64)
    for each in drawn:
        scenes = _combined(scenes, each.ranks)
    clocks = [each for each in labels if _TIME.fullmatch(each.column) and len(each.names) > 1]
    reading.time_series |= any(not _divides(each.ranks, scenes) for each in clocks)
    stations = [each for each in labels if each.role == "station"]
    kept = _from_one_station(stations, scenes, reading)

    links = _combined(scenes, user.ranks)
    if positions is not None:
        links = _combined(links, np.unique(positions, return_inverse=True)[1])
    for each in labels:
        is_unknown = each.role in (None, "user", "maybe scene") and each is not user
        differs = is_unknown and _divides(each.ranks[kept], links[kept])
        if differs and (_counts_scenes(each, links) or (positions is not None and _repeats(each))):
            reading.doubt(
                f"rows that differ in {each.column!r} ({each.listed()}) would be taken as one "
                "channel; keep those of one value, or name it 'scene', or 'note' if it only "
                "describes a path"
            )
    if reading.receivers is None:
        return scenes, user.ranks, kept
    places = np.full(len(user.names), -1)
    for place, receiver in enumerate(whole_numbers("receivers", reading.receivers)):
        places[rank := user.rank_of("receivers", receiver)] = place
        if not kept[user.ranks == rank].any():
            raise InputError(f"receivers: no path from {reading.transmitter} to {receiver}")
    return scenes, places[user.ranks], kept & (places[user.ranks] >= 0)


def _check_spelling(user: Labels, reading: Reading) -> None:
    """Doubt a rare name that is one slip of the pen from a common one.

    Users may well be called userA and userB, or Tom and Tim where Tom has as many paths as another.
    Such a name is doubted only if it fills a gap: among the other's rows, or in its count of paths.
    """
    if isinstance(user.names, range) or len(user.names) > MAX_USERS:
        return
    names, counts = [str(name).lower() for name in user.names], np.bincount(user.ranks)
    for one, other in permutations(range(len(names)), 2):
        rare, common, few, many = names[one], names[other], counts[one], counts[other]
        if not (few < many and few <= max(1, many / 4) and _is_slip(rare, common)):
            continue
        row = np.argmax(user.ranks == one)
        is_inside = few == 1 and user.ranks[row - 1 : row + 2].tolist() == [other, one, other]
        is_full = np.count_nonzero(counts == many) > 1
        fills_gap = is_inside or (few + many in counts and not is_full)
        is_next = rare[-1:].isalnum() and bool({rare, rare[:-1]} & {common, common[:-1]})
        is_rhyme = len(rare) == len(common) and sorted(rare) != sorted(common)
        if fills_gap or not (is_next or (is_rhyme and is_full)):
            reading.doubt(f"{user.column} {rare!r:.40} looks like {common!r:.40} misspelt")


def _is_slip(rare: str, common: str) -> bool:
    """Whether two names differ by a typing error, and not as ``ue1`` and ``ue2`` do."""
    marks = [re.findall(r"[1-9]\d*|(?<=[ _-])\w$|^\w\w?$", name) for name in (rare, common)]
    least = 0.999 - 1 / len(rare) if len(rare) == len(common) else 0.8
    is_like = SequenceMatcher(None, rare, common).ratio() >= least
    return marks[0] == marks[1] and (is_like or common in re.split(r"\W", rare))


def _from_one_station(
    stations: list[Labels], scenes: Indices, reading: Reading
) -> NDArray[np.bool_]:
    kept = np.ones(len(scenes), bool)
    if reading.transmitter is not None:
        if not stations:
            raise InputError("transmitter: the file has no column of stations, such as 'bs'")
        first = next((each for each in stations if len(each.names) > 1), stations[0])
        kept = first.ranks == first.rank_of("transmitter", reading.transmitter)
    for each in stations:
        if _divides(each.ranks[kept], scenes[kept]):
            advice = "choose one with transmitter= (--transmitter on the command line)"
            raise InputError(
                f"{each.column!r} names several base stations ({each.listed()}), and a scene has "
                f"one; {advice if reading.transmitter is None else 'keep only the rows of one'}"
            )
    return kept


def _counts_scenes(labels: Labels, links: Indices) -> bool:
    """Whether a column that sorts a user's paths into groups counts draws, by its name or pattern.

    A draw has several paths of every user. Its rows stand together, or alternate evenly.
    """
    is_named = _COUNTER.search(labels.column) or _is_slip(labels.column, "scene")
    if is_named or not _repeats(labels):
        return bool(is_named)
    sizes = np.bincount(groups := _combined(links, labels.ranks))
    in_order = groups[np.argsort(links, kind="stable")]
    is_tidy = np.count_nonzero(np.diff(in_order)) < len(sizes) or sizes.min() == sizes.max()
    is_full = len(sizes) == (links.max() + 1) * len(labels.names) and sizes.min() > 1
    is_outermost = links.any() and np.count_nonzero(np.diff(labels.ranks)) < len(labels.names)
    return bool(labels.role or is_outermost or (is_full and is_tidy))


def _has_all_users(labels: Labels, user: Labels) -> bool:
    """Whether a ``time`` or ``step`` counts scenes, and is not a property of each path."""
    pairs = _combined(labels.ranks, user.ranks).max() + 1
    return _repeats(labels) and bool(pairs == len(labels.names) * len(user.names))


def _repeats(labels: Labels) -> bool:
    """Whether a column sorts the rows into groups, where a measurement would differ in each."""
    return 2 * len(labels.names) <= len(labels.ranks)


def _divides(ranks: Indices, groups: Indices) -> bool:
    return len(np.unique(groups)) <= _combined(groups, ranks).max()


def _combined(first: Indices, second: Indices) -> Indices:
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]
