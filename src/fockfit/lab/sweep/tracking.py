"""A rough phase for each block of a record: the likeliest path, by Viterbi's algorithm.

The path's state is a phase and a speed. The speed may change by a step; and without a ramp it may
reverse, as in a triangle, or the path may be lost and start anew, as in a sawtooth's flyback.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.lab.sweep.pattern import Cells, Pattern, first_guesses
from fockfit.limits import require_memory

BLOCKS_PER_FRINGE = 32

_PHASES = 128  # so that the expected speed is 4 steps a block
_FASTEST = 7
# Costs in ln L. Noise alone gains about 1 by a change of speed and up to 10 by a jump, which pays
# twice: to be lost, and to be found.
_CHANGE, _TURN, _JUMP = 2.0, 12.0, 8.0
_SHARPEST = 100.0  # information of a block: 0.1 rad, beyond which the grid would be the error
_WORST, _WORST_LOST = 15.0, 4.0  # the most that one block can cost a path, and one that is lost
_TRIAL_BLOCKS, _TRIAL_ROUNDS = 640, 3
_STAY, _FASTER, _SLOWER, _REVERSE, _FOUND = range(5)


@dataclass
class Path:
    """Each block's unwrapped `phase`, NaN where it is lost, and whether it follows a break."""

    phase: Array
    breaks: Array
    cost: float


def learned(blocks: Cells, fresh: Array, free: bool) -> tuple[Pattern, float]:
    """The pattern that the start of the record follows best, and its gain in ln L per sample."""
    blocks, fresh = blocks[:_TRIAL_BLOCKS], fresh[:_TRIAL_BLOCKS]
    tried = []
    for pattern in first_guesses(blocks):
        for _ in range(_TRIAL_ROUNDS):
            path = track(blocks, fresh, pattern, free)
            if (found := np.isfinite(path.phase)).sum() < 4:
                break
            for _ in range(3):
                pattern = pattern.refitted(blocks[found], path.phase[found])
        gains = pattern.likelihood(blocks, path.phase) - _unphased(blocks)
        tried.append((pattern, float((np.nansum(gains) - path.cost) / blocks.shots.sum())))
    return max(tried, key=lambda pair: pair[1])


def _unphased(blocks: Cells) -> Array:
    mean = np.average(blocks.mean, weights=blocks.shots)
    variance = np.average(blocks.spread + (blocks.mean - mean) ** 2, weights=blocks.shots)
    return blocks.likelihood(mean, variance)


def _evidence(blocks: Cells, pattern: Pattern) -> tuple[Array, Array]:
    """ln L of each block at each phase, and if it is lost, relative to its best."""
    grid = np.arange(_PHASES) * 2 * np.pi / _PHASES
    at_phase = pattern.likelihood(blocks[:, None], grid)
    best = at_phase.max(axis=1)
    weight = np.minimum(1, _SHARPEST / (pattern.information(grid).mean() * blocks.shots.clip(1)))
    tracked = np.maximum(weight[:, None] * (at_phase - best[:, None]), -_WORST)
    return tracked, np.clip(weight * (_unphased(blocks) - best), -_WORST_LOST, 0)


def track(blocks: Cells, fresh: Array, pattern: Pattern, free: bool) -> Path:
    """The likeliest path. It starts anew at `fresh` blocks, and turns or jumps only if `free`."""
    speeds = np.arange(1, _FASTEST + 1)
    speeds = np.r_[-speeds[::-1], speeds] if free else speeds
    shape = (len(speeds), _PHASES)
    require_memory(
        len(blocks) * _PHASES * (len(speeds) + 40),
        "Following the phase",
        "Fit a part of the record.",
    )
    tracked, if_lost = _evidence(blocks, pattern)
    rows = np.arange(len(speeds))[:, None]
    before = (np.arange(_PHASES) - speeds[:, None]) % _PHASES
    moves = np.empty((len(blocks), *shape), np.int8)
    #: For each block and speed: the phase from which the path would leave, or −1 if it stays lost.
    exits = np.empty((len(blocks), len(speeds)), np.int16)
    score, lost = np.zeros(shape), np.full(len(speeds), -np.inf)
    options = np.full((5, *shape), -np.inf)
    for k in range(len(blocks)):
        leaving = score.max(axis=1) - (0 if fresh[k] else _JUMP)
        exits[k] = np.where(leaving >= lost, score.argmax(axis=1), -1)
        outside = np.maximum(leaving, lost)
        if fresh[k]:
            moves[k], score = _FOUND, outside[:, None] + tracked[k]
        else:
            options[_STAY] = score
            options[_FASTER, 1:], options[_SLOWER, :-1] = score[:-1] - _CHANGE, score[1:] - _CHANGE
            if free:
                options[_REVERSE], options[_FOUND] = score[::-1] - _TURN, lost[:, None] - _JUMP
            moves[k] = options.argmax(axis=0)[rows, before]
            score = options.max(axis=0)[rows, before] + tracked[k]
        if free:
            lost = outside + if_lost[k]
    return _backwards(moves, exits, fresh, speeds, score, lost)


def _backwards(
    moves: Array, exits: Array, fresh: Array, speeds: Array, score: Array, lost: Array
) -> Path:
    row, at = (int(k) for k in np.unravel_index(score.argmax(), score.shape))
    if lost.max() > score.max():
        row, at = int(lost.argmax()), -1
    phase, breaks, cost = np.full(len(moves), np.nan), fresh.copy(), 0.0
    for k in reversed(range(len(moves))):
        if at < 0:
            at = int(exits[k, row])
            continue
        phase[k], move, speed = at * 2 * np.pi / _PHASES, moves[k, row, at], speeds[row]
        if move == _FOUND:
            breaks[k], at = True, int(exits[k, row]) if fresh[k] else -1
            cost += 0 if fresh[k] else 2 * _JUMP
            continue
        at = (at - speed) % _PHASES
        row = {_FASTER: row - 1, _SLOWER: row + 1, _REVERSE: len(speeds) - 1 - row}.get(move, row)
        breaks[k] |= speeds[row] * speed < 0
        cost += {_STAY: 0, _REVERSE: _TURN}.get(move, _CHANGE)
    found = np.isfinite(phase)
    phase[found] = np.unwrap(phase[found])
    return Path(phase, breaks, cost)
