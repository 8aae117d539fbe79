"""The negative log-likelihood of counts."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.maps import LinearMap, pack
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import Objective

_IMPOSSIBLE = 1e-140
_ROUNDING = 1e-13  # a probability that is a difference, such as 1 − P, is lost below this


class Likelihood(Objective):
    """−ln L = −Σ c_i ln q_i, where each q_i is affine in ρ.

    There is a term for each outcome seen, with q = offset + scale·p and c its count. Outcomes of
    one group exclude each other, and with P their total probability the group adds one more:

    - with `shots`, q = 1 − P and c the number of shots that gave none of the outcomes;
    - without, q = P and c = −(the group's counts), which conditions on the window. That term is
      concave. Its tangent makes the convex Poisson likelihood whose exposures are counts/P, which
      has the same value and gradient, and is the problem that the certificate speaks of.
    """

    def __init__(
        self,
        linear_map: LinearMap,
        counts: Array,
        groups: Array | None = None,
        shots: Array | None = None,
        offset: float = 0.0,
        scale: float = 1.0,
    ) -> None:
        self.map, self._offset, self._scale = linear_map, offset, scale
        self._seen = np.flatnonzero(counts)
        self._groups = np.zeros(len(counts), int) if groups is None else groups
        self.conditional = groups is not None and shots is None
        totals = np.bincount(self._groups, counts)
        rest = np.zeros(1) if groups is None else -totals if shots is None else shots - totals
        self._rest = np.flatnonzero(np.abs(rest) > 1e-12 * totals)
        self._group_count = len(rest)
        self._sign = 1.0 if self.conditional else -1.0
        self._binary = shots is not None and len(rest) == len(counts)
        #: The c_i.
        self.weights = np.concatenate([counts[self._seen], rest[self._rest]])
        #: Where each term has one outcome: that outcome, and its factor.
        self._source, self._factors = None, np.full(len(self.weights), float(scale))
        if self._binary or not len(self._rest):
            self._source = np.concatenate([self._seen, self._member[self._rest]])
            self._factors[len(self._seen) :] *= self._sign
        self._latest = np.empty(0), np.empty(0)
        self._constant = self._linear(np.full(len(counts), offset / scale))
        self._constant[len(self._seen) :] += not self.conditional
        self._least = np.maximum(_IMPOSSIBLE, _ROUNDING * self._constant)
        self.active = np.flatnonzero(shots) if self._binary and shots is not None else self._seen

    def _linear(self, dp: Array) -> Array:
        """The change of the q_i."""
        if self._source is not None:
            return dp[self._source] * self._factors
        totals = self._sign * np.bincount(self._groups, dp)[self._rest]
        dq = np.concatenate([dp[self._seen], totals])
        return dq if self._scale == 1 else self._scale * dq

    def _transposed(self, t: Array) -> Array:
        if self._source is not None:
            return np.bincount(self._source, t * self._factors, len(self._groups))
        per_group = np.zeros(self._group_count)
        per_group[self._rest] = self._sign * t[len(self._seen) :]
        out = per_group[self._groups]
        out[self._seen] += t[: len(self._seen)]
        return out if self._scale == 1 else self._scale * out

    def terms(self, p: Array) -> Array:
        """The q_i. Solvers ask for those of one p several times running."""
        known, terms = self._latest
        if p is not known:
            terms = self._linear(p) + self._constant
            self._latest = p, terms
        return terms

    def allows(self, p: Array) -> bool:
        return bool((self.terms(p) > self._least).all())

    def value(self, p: Array) -> float:
        q = self.terms(p)
        return -float(self.weights @ np.log(q)) if (q > self._least).all() else np.inf

    def slope(self, p: Array) -> Array:
        return self._transposed(-self.weights / self.terms(p))

    def excess(self, p: Array, dp: Array) -> float:
        u = self._linear(dp) / self.terms(p)
        return float(self.weights @ (u - np.log1p(u))) if u.min() > 1e-9 - 1 else np.inf

    def safe_step(self, p: Array, dp: Array) -> float:
        return 0.8 / max(0.8, -float((self._linear(dp) / self.terms(p)).min()))

    def hessian(self, p: Array) -> Callable[[Array], Array]:
        q, seen = self.terms(p), len(self._seen)
        if not self.conditional:
            curvatures = self.weights / q**2
            if len(self._rest):
                return lambda dp: self._transposed(curvatures * self._linear(dp))
            diagonal = self._scale * self._transposed(curvatures)
            return lambda dp: diagonal * dp

        def bend(dp: Array) -> Array:
            # Σ n (dp/p − dP/P)² is never negative, and is the Hessian but for a gradient term.
            u = self._linear(dp) / q
            t = self.weights[:seen] * (u[:seen] - u[seen:][self._window])
            return self._transposed(np.concatenate([t, -np.bincount(self._window, t)]) / q)

        return bend

    def root_weights(self, p: Array) -> Array:
        roots = self._scale * np.sqrt(np.abs(self.weights)) / self.terms(p)
        out = np.zeros(len(p))
        out[self._seen] = roots[: len(self._seen)]
        if self._binary:
            failed = self._member[self._rest]
            out[failed] = np.hypot(out[failed], roots[len(self._seen) :])
        return out

    def root_rows(self, p: Array) -> Iterator[Array]:
        seen, q = len(self._seen), self.terms(p)
        start = 0
        for rows in super().root_rows(p):
            if self.conditional:
                part = slice(start, start := start + len(rows))
                window = self._window[part]
                share = np.sqrt(self.weights[:seen][part]) / q[seen:][window]
                rows -= share[:, None] * self._rest_rows[window]
            yield rows
        if len(self._rest) and not (self.conditional or self._binary):
            yield (np.sqrt(self.weights[seen:]) / q[seen:])[:, None] * self._rest_rows

    def conic_form(self, p: Array) -> tuple[Array, Array, Array, Array]:
        """(c, C, d, g) of the convex problem −Σ c ln(Cx + d) + g·x that touches f at p."""
        rows = np.concatenate([self._scale * self.map.rows(self._seen), self._rest_rows])
        convex = self.weights > 0
        tangent = -(self.weights / self.terms(p))[~convex] @ rows[~convex]
        return self.weights[convex], rows[convex], self._constant[convex], tangent

    @cached_property
    def _window(self) -> Array:
        """For each outcome seen, the position of its group's term among the groups' terms."""
        return np.searchsorted(self._rest, self._groups[self._seen])

    @cached_property
    def _member(self) -> Array:
        """The one outcome of each group of successes."""
        return np.argsort(self._groups, kind="stable")

    @cached_property
    def _rest_rows(self) -> Array:
        """The linear part of the groups' terms, in the coordinates pack(ρ)."""
        if self._binary:
            rows = self.map.rows(self._member[self._rest])
        else:
            rows = np.empty((len(self._rest), self.map.dim**2))
            for row, group in zip(rows, self._rest, strict=True):
                row[:] = pack(self.map.adjoint((self._groups == group).astype(float)))
        return self._sign * self._scale * rows

    def _tolerance(self, point: Point) -> float:
        return 0.01
