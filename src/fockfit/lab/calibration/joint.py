"""A Wigner measurement's contrast c and offset o, fitted together with the state.

‖c·Aρ + o − values‖² is convex in σ = |c|ρ and o for each sign of c. It is minimised over σ = TT†,
where a square T leaves no false minima.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.maps import LinearMap

_PATIENCE = 4  # sizes tried beyond the best, since cats and Fock states leave levels empty


@dataclass
class Joint:
    """The best `contrast` and `offset` on `dim` levels, and the squared residual that is left."""

    contrast: float
    offset: float
    dim: int
    residual: float
    rank: int

    def applied(self, data: Data) -> Data:
        sigma = None if data.sigma is None else data.sigma / abs(self.contrast)
        return Data(data.measurement, (data.values - self.offset) / self.contrast, sigma)  # type: ignore[operator]


def fit(data: Data, dim: int | None, free: list[str]) -> Joint:
    """Fit those of "contrast" and "offset" that are `free`. Without `dim`, BIC chooses one."""
    if data.values is None or not np.ptp(data.values):
        raise InputError("The values are all equal, so no contrast can be fitted. Check --values.")
    if dim is not None:
        return _at(data, data.measurement.linear_map(dim), free)
    points, floor = (
        data.values.size,
        1e-9 * _at(data, data.measurement.linear_map(1), free).residual,
    )
    tried: list[tuple[float, Joint]] = []
    size, top = 2, min(data.measurement.reach(), MAX_DIM)
    while True:
        found = _at(data, data.measurement.linear_map(size), free)
        parameters = 2 * size * found.rank - found.rank**2
        score = points * np.log(found.residual + floor + 1e-300) + parameters * np.log(points)
        tried.append((score, found))
        best = min(range(len(tried)), key=lambda k: tried[k][0])
        if size >= top or (len(tried) > best + _PATIENCE and size > top / 2):
            return tried[best][1]
        size = min(top, size + 1 + size // 6)


def _at(data: Data, linear_map: LinearMap, free: list[str]) -> Joint:
    found = [_signed(data, linear_map, free, s) for s in ((1, -1) if "contrast" in free else (1,))]
    best = min(found, key=lambda joint: joint.residual)
    if not abs(best.contrast) > 1e-90:
        raise InputError(
            "No state resembles these values, so no contrast can be fitted. Check --values."
        )
    return best


def _signed(data: Data, linear_map: LinearMap, free: list[str], sign: int) -> Joint:
    from scipy.optimize import minimize

    assert data.values is not None
    values, dim = data.values.ravel(), linear_map.dim
    weights = np.ones(len(values)) if data.sigma is None else data.sigma.ravel() ** -2.0
    weights = weights / weights.sum()
    scale = float(np.ptp(values)) if "contrast" in free else 1.0
    unit = float(weights @ (values - weights @ values) ** 2)

    def residuals(root: Array) -> tuple[Array, float, float]:
        """Those residuals, the offset, and what TT† was multiplied by."""
        factor = sign * scale if "contrast" in free else 1 / np.vdot(root, root).real
        left = factor * linear_map.forward(root @ root.conj().T) - values
        offset = -float(weights @ left) if "offset" in free else 0.0
        return left + offset, offset, factor

    def cost(packed: Array) -> tuple[float, Array]:
        root = packed.view(complex).reshape(dim, dim)
        left, _, factor = residuals(root)
        slope = 4 * factor / unit * linear_map.adjoint(weights * left) @ root
        if "contrast" not in free:
            slope -= root * (np.vdot(root, slope).real * factor)
        return float(weights @ left**2) / unit, slope.ravel().view(float)

    start = (np.eye(dim, dtype=complex) / np.sqrt(dim)).ravel().view(float)
    settings = {"maxiter": 2000, "ftol": 1e-14, "gtol": 1e-9}
    root = minimize(cost, start, jac=True, method="L-BFGS-B", options=settings).x
    root = root.view(complex).reshape(dim, dim)
    left, offset, factor = residuals(root)
    spectrum = np.linalg.svd(root, compute_uv=False) ** 2
    rank = int((spectrum > 0.01 * spectrum.sum()).sum())
    return Joint(float(factor * spectrum.sum()), offset, dim, float(weights @ left**2), rank)
