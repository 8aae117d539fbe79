"""The axes of a sweep, and the settings at each of their combinations."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.random import Generator
from pydantic import Field

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.files.references import natural
from fockfit.options import Real, Spec
from fockfit.studies.config.distributions import drawn, is_distribution
from fockfit.studies.config.validation import validated
from fockfit.studies.jobs.records import Cell, Value

_MAX_RANGE = 1_000_000
#: The column that numbers the points of a study with `draws`.
DRAW = "draw"


class Range(Spec):
    """Evenly spaced values, both ends included."""

    start: Real = Field(alias="from")
    to: Real
    step: Real = Field(1, gt=0)


@dataclass(frozen=True)
class Axis:
    """One direction of a sweep: `changes[k]` maps dotted keys to their values at its kth step."""

    name: str
    changes: list[Json]
    #: The names of the steps, if the user gave them. Otherwise the values name them.
    labels: list[str] | None = None

    @property
    def keys(self) -> list[str]:
        """Every setting that the axis changes."""
        return sorted({key for change in self.changes for key in change})


@dataclass(frozen=True)
class Combination:
    """One step along every axis."""

    #: The labels on the named axes.
    labels: dict[str, str]
    settings: Json


def read_axes(sweep: Json, place: str) -> list[Axis]:
    """The axes under ``sweep:``, in an order that does not depend on that of the keys."""
    axes = sorted((_axis(k, v, f"{place}.{k}") for k, v in sweep.items()), key=lambda a: a.name)
    for first, second in itertools.combinations(axes, 2):
        for key in sorted({first.name, *first.keys} & {second.name, *second.keys}):
            raise InputError(f"{place}: {first.name} and {second.name} both set {key}. Keep one.")
    return axes


def _axis(name: str, values: object, place: str) -> Axis:
    if isinstance(values, dict) and {"from", "to", "step"} & set(values):
        values = _range(values, place)
    if is_distribution(values):
        values = [values]
    if isinstance(values, list) and values:
        keys = sorted(key.strip() for key in name.split(","))
        return Axis(keys[0], [dict.fromkeys(keys, value) for value in values])
    steps = values if isinstance(values, dict) and "." not in name else {}
    if not steps or not all(isinstance(change, dict | None) for change in steps.values()):
        raise InputError(
            f"{place} = {values!r:.60}: expected a list of values such as [1, 2], a range such as "
            "{from: 1, to: 5, step: 2}, or (under a name without a dot) labels with their settings."
        )
    labels = sorted(steps, key=lambda label: (natural(label.casefold()), label))
    return Axis(name, [steps[label] or {} for label in labels], labels)


def _range(settings: Json, place: str) -> list[float]:
    span = validated(Range, settings, place)
    steps = (span.to - span.start) / span.step + 1e-9
    if not 0 <= steps < _MAX_RANGE:
        raise InputError(
            f"{place} = {settings} has {max(steps + 1, 0):,.0f} values; a range must rise, and "
            f"may have up to {_MAX_RANGE:,}."
        )
    # Rounded, so that 0.1 + 2·0.1 is the same point as a 0.3 written out.
    digits = 10 - math.floor(math.log10(span.step))
    return [round(span.start + k * span.step, digits) + 0.0 for k in range(int(steps) + 1)]


def combinations(base: Json, axes: Sequence[Axis], place: str) -> Iterator[Combination]:
    """Every combination of the axes, as changes to `base`."""
    for steps in itertools.product(*(range(len(axis.changes)) for axis in axes)):
        yield _combination(base, axes, steps, None, place)


def draw_axis(draws: int) -> Axis:
    """The axis that numbers the random points of a sweep."""
    return Axis(DRAW, [{}] * draws, [str(number + 1) for number in range(draws)])


def random_combinations(
    base: Json, axes: Sequence[Axis], seed: int, place: str
) -> Iterator[Combination]:
    """For each step of the `draw_axis`, which comes first, one random step along every other axis.

    Each draw has a random stream of its own, so asking for more leaves the earlier ones unchanged.
    """
    for number in range(len(axes[0].changes)):
        rng = np.random.default_rng([seed, number])
        steps = [number, *(int(rng.integers(len(axis.changes))) for axis in axes[1:])]
        yield _combination(base, axes, steps, rng, place)


def _combination(
    base: Json, axes: Sequence[Axis], steps: Sequence[int], rng: Generator | None, place: str
) -> Combination:
    chosen = list(zip(axes, steps, strict=True))
    changes = {key: value for axis, k in chosen for key, value in axis.changes[k].items()}
    settings = base
    for key in sorted(changes):  # a section comes before the settings inside it
        value = drawn(changes[key], rng, f"{place}.{key}")
        settings = _with(settings, key.split("."), value, f"{place}.{key}")
    return Combination({axis.name: axis.labels[k] for axis, k in chosen if axis.labels}, settings)


def _with(settings: Value, path: list[str], value: Value, place: str) -> Json:
    """`settings` with `value` at the key whose parts are `path`."""
    if not isinstance(settings, dict | None):
        raise InputError(f"{place}: {settings!r:.60} has no setting {path[0]!r}. Check the key.")
    section = settings or {}
    key, *rest = path
    if isinstance(listed := section.get(key), list) and rest and rest[0] in dict(_entries(listed)):
        return section | {key: list(_with(dict(_entries(listed)), rest, value, place).values())}
    return section | {key: _with(section.get(key), rest, value, place) if rest else value}


def _entries(settings: Value) -> Iterator[tuple[str, Value]]:
    """Those of a section by name, or those of a list, such as a joint's parts, by number."""
    if isinstance(settings, list):
        return ((str(number), entry) for number, entry in enumerate(settings))
    return iter(settings.items() if isinstance(settings, dict) else ())


def lookup(settings: Value, key: str) -> Value:
    """The value of a dotted key, or None."""
    for part in key.split("."):
        settings = dict(_entries(settings)).get(part)
    return settings


def cell(value: Value) -> Cell:
    """A setting as one cell of a table.

    >>> cell({"kind": "cat", "alpha": 2.0, "loss": 0.0}), cell([0, 2])
    ('cat alpha=2 loss=0', '[0, 2]')
    """
    if isinstance(value, list):
        return "[" + ", ".join(map(_word, value)) + "]"
    if isinstance(value, dict):
        rest = [
            f"{k}={_word(v)}" for k, v in sorted(value.items()) if k != "kind" and v is not None
        ]
        return " ".join([str(value.get("kind", "")), *rest]).strip()
    return value


def _word(value: Value) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(cell(value))


def same(wanted: Value, found: Value) -> bool:
    """Whether a value as a user wrote it is the validated value `found`."""
    if isinstance(wanted, dict) and isinstance(found, dict):
        return all(same(value, found.get(key)) for key, value in wanted.items())
    try:
        return complex(str(wanted).replace("i", "j")) == complex(cast(complex, found))
    except (TypeError, ValueError):
        return bool(wanted == found or str(wanted) == found or [wanted] == found)
