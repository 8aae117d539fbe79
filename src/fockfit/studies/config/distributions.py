"""Random values in the sweep of a study with `draws`, such as ``{between: [0.5, 1]}``."""

import math

import numpy as np
from numpy.random import Generator

from fockfit.errors import InputError
from fockfit.options import Real, Spec
from fockfit.studies.config.validation import validated
from fockfit.studies.jobs.records import Value

_KINDS = ("one_of", "between", "log_between", "whole_between", "modulus_between")


class _Ends(Spec):
    low: Real
    high: Real


def is_distribution(value: object) -> bool:
    """Whether `value` is a mapping whose only key names a distribution."""
    return isinstance(value, dict) and len(value) == 1 and next(iter(value)) in _KINDS


def drawn(value: Value, rng: Generator | None, place: str) -> Value:
    """`value` with each distribution in it, however deep, replaced by one draw.

    one_of:
        One entry of a list, each equally likely. It may hold further distributions.
    between, log_between:
        A number that is uniform between two ends, or whose logarithm is.
    whole_between:
        A whole number, both ends included.
    modulus_between:
        A complex number with a uniform modulus and a uniform phase.

    >>> drawn({"n": {"whole_between": [2, 2]}, "loss": 0.1}, np.random.default_rng(0), "state")
    {'loss': 0.1, 'n': 2}
    """
    if isinstance(value, list):
        return [drawn(entry, rng, place) for entry in value]
    if not isinstance(value, dict):
        return value
    if not is_distribution(value):  # sorted, so that the order of the keys changes no draw
        return {key: drawn(value[key], rng, f"{place}.{key}") for key in sorted(value)}
    ((kind, given),) = value.items()
    if rng is None:
        raise InputError(f"{place}: {kind} is random. Give the study draws, such as 'draws: 100'.")
    if kind != "one_of":
        return _number(kind, given, rng, f"{place}.{kind}")
    if not isinstance(given, list) or not given:
        raise InputError(f"{place}.one_of = {given!r:.60}: expected a list such as [1, 2].")
    return drawn(given[rng.integers(len(given))], rng, place)


def _number(kind: str, given: Value, rng: Generator, place: str) -> Value:
    if not isinstance(given, list) or len(given) != 2:
        raise InputError(f"{place} = {given!r:.60}: expected two ends, such as [1, 2].")
    ends = validated(_Ends, {"low": given[0], "high": given[1]}, place)
    low, high = ends.low, ends.high
    if not -1e15 <= low <= high <= 1e15:
        raise InputError(f"{place} = {given}: give the lower end first, and both within ±1e15.")
    if kind == "whole_between":
        if not (low.is_integer() and high.is_integer()):
            raise InputError(f"{place} = {given}: give whole numbers, or use between.")
        return int(rng.integers(int(low), int(high), endpoint=True))
    if kind == "modulus_between":
        number = rng.uniform(low, high) * np.exp(2j * np.pi * rng.random())
        return f"{number.real:.3g}{number.imag:+.3g}j"
    if kind == "between":
        return _rounded(rng.uniform(low, high), low, high)
    if low <= 0:
        raise InputError(f"{place} = {given}: give positive ends, or use between.")
    return _rounded(math.exp(rng.uniform(math.log(low), math.log(high))), low, high)


def _rounded(number: float, low: float, high: float) -> float:
    """To three digits of itself, or of the distance between the ends if that is smaller.

    That keeps a table readable, and makes a number of shots whole from 100 upwards.
    """
    if high == low:
        return low
    digits = 2 - math.floor(math.log10(min(abs(number) or high - low, high - low)))
    return min(max(round(number, digits), low), high)
