"""The negative log-likelihood of counts."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.maps import LinearMap, pack
from fockfit.solvers.certificate import Point
from fockfit.solvers.domains import Domain
from fockfit.solvers.objectives import Objective

#: The likelihood has converged when its gap is below this, in the total ln L. One standard error
#: of a parameter is 0.5 there, so what is left is at most a seventh of one.
LIKELIHOOD_GAP = 0.01
#: A probability below this counts as zero, since its inverse square must not overflow.
_IMPOSSIBLE = 1e-140
#: A probability that is a difference, such as 1 − P, is lost in rounding below this.
_ROUNDING = 1e-13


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
        domain: Domain | None = None,
    ) -> None:
        super().__init__(linear_map, domain)
        self._scale = scale
        self._seen = np.flatnonzero(counts)
        self._groups = np.zeros(len(counts), int) if groups is None else groups
        self.conditional = groups is not None and shots is None
        totals = np.bincount(self._groups, counts)
        group_counts = (
            np.zeros(1) if groups is None else -totals if shots is None else shots - totals
        )
        #: The groups that add a term of their own. Those terms follow the outcomes'.
        self._own_terms = np.flatnonzero(np.abs(group_counts) > 1e-12 * totals)
        self._group_count = len(group_counts)
        self._sign = 1.0 if self.conditional else -1.0
        #: Whether each group is one outcome, which either happens or does not.
        self._binary = shots is not None and len(group_counts) == len(counts)
        #: The c_i.
        self.weights = np.concatenate([counts[self._seen], group_counts[self._own_terms]])
        #: Where each term has one outcome: that outcome, and its factor.
        self._source, self._factors = None, np.full(len(self.weights), float(scale))
        if self._binary or not len(self._own_terms):
            self._source = np.concatenate([self._seen, self._member[self._own_terms]])
            self._factors[len(self._seen) :] *= self._sign
        self._latest = np.empty(0), np.empty(0)
        self._constant = self._linear(np.full(len(counts), offset / scale))
        self._constant[len(self._seen) :] += not self.conditional
        self._least = np.maximum(_IMPOSSIBLE, _ROUNDING * self._constant)
        self.active = np.flatnonzero(shots) if self._binary and shots is not None else self._seen

    def _linear(self, dp: Array) -> Array:
        """The change of the q_i for a change dp of the predictions."""
        if self._source is not None:
            return dp[self._source] * self._factors
        totals = self._sign * np.bincount(self._groups, dp)[self._own_terms]
        dq = np.concatenate([dp[self._seen], totals])
        return dq if self._scale == 1 else self._scale * dq

    def _transposed(self, t: Array) -> Array:
        """The transpose of `_linear`: from a number for each term to one for each outcome."""
        if self._source is not None:
            return np.bincount(self._source, t * self._factors, len(self._groups))
        per_group = np.zeros(self._group_count)
        per_group[self._own_terms] = self._sign * t[len(self._seen) :]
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

    def is_finite(self, p: Array) -> bool:
        return bool((self.terms(p) > self._least).all())

    def value(self, p: Array) -> float:
        q = self.terms(p)
        return -float(self.weights @ np.log(q)) if (q > self._least).all() else np.inf

    def gradient(self, p: Array) -> Array:
        return self._transposed(-self.weights / self.terms(p))

    def remainder(self, p: Array, dp: Array) -> float:
        u = self._linear(dp) / self.terms(p)
        return float(self.weights @ (u - np.log1p(u))) if u.min() > 1e-9 - 1 else np.inf

    def safe_step(self, p: Array, dp: Array) -> float:
        """The fraction of dp that lowers no q_i by more than 80%."""
        return 0.8 / max(0.8, -float((self._linear(dp) / self.terms(p)).min()))

    def hessian(self, p: Array) -> Callable[[Array], Array]:
        q, seen = self.terms(p), len(self._seen)
        if not self.conditional:
            curvatures = self.weights / q**2
            if len(self._own_terms):
                return lambda dp: self._transposed(curvatures * self._linear(dp))
            diagonal = self._scale * self._transposed(curvatures)
            return lambda dp: diagonal * dp

        def conditional_hessian(dp: Array) -> Array:
            # Σ n (dp/p − dP/P)² is never negative, and is the Hessian but for a gradient term.
            u = self._linear(dp) / q
            t = self.weights[:seen] * (u[:seen] - u[seen:][self._window])
            return self._transposed(np.concatenate([t, -np.bincount(self._window, t)]) / q)

        return conditional_hessian

    def root_weights(self, p: Array) -> Array:
        roots = self._scale * np.sqrt(np.abs(self.weights)) / self.terms(p)
        out = np.zeros(len(p))
        out[self._seen] = roots[: len(self._seen)]
        if self._binary:
            failed = self._member[self._own_terms]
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
                rows -= share[:, None] * self._group_rows[window]
            yield rows
        if len(self._own_terms) and not (self.conditional or self._binary):
            yield (np.sqrt(self.weights[seen:]) / q[seen:])[:, None] * self._group_rows

    def conic_form(self, p: Array) -> tuple[Array, Array, Array, Array]:
        """(c, C, d, g) of the convex problem −Σ c ln(Cx + d) + g·x that touches f at p."""
        rows = np.concatenate([self._scale * self.map.rows(self._seen), self._group_rows])
        convex = self.weights > 0
        tangent = -(self.weights / self.terms(p))[~convex] @ rows[~convex]
        return self.weights[convex], rows[convex], self._constant[convex], tangent

    @cached_property
    def _window(self) -> Array:
        """For each outcome seen, the position of its group's term among the groups' terms."""
        return np.searchsorted(self._own_terms, self._groups[self._seen])

    @cached_property
    def _member(self) -> Array:
        """The one outcome of each group of successes."""
        return np.argsort(self._groups, kind="stable")

    @cached_property
    def _group_rows(self) -> Array:
        """The linear part of the groups' terms, in the coordinates pack(ρ)."""
        if self._binary:
            rows = self.map.rows(self._member[self._own_terms])
        else:
            rows = np.empty((len(self._own_terms), self.map.dim**2))
            for row, group in zip(rows, self._own_terms, strict=True):
                row[:] = pack(self.map.adjoint((self._groups == group).astype(float)))
        return self._sign * self._scale * rows

    def _tolerance(self, point: Point) -> float:
        return LIKELIHOOD_GAP
