"""A map through the Fock basis that becomes a matrix once that has paid for itself."""

from fockfit.checks import Array
from fockfit.maps.base import LinearMap
from fockfit.maps.framed import FramedMap

_MOST_ELEMENTS = 6e7


class PatientMap(FramedMap):
    """Its matrix takes dim² passes, so it is made only after as many have been asked for."""

    def __init__(self, inner: LinearMap, kets: Array, dims: tuple[int, ...]) -> None:
        super().__init__(inner, kets)
        self._dims, self._passes, self._is_building = dims, 0, False
        elements = self.size * self.dim**2
        self._would_pay = elements <= _MOST_ELEMENTS and 10.0 * elements < super().cost

    def _has_matrix(self) -> bool:
        self._passes += 1
        if self._would_pay and self._passes > self.dim**2 and not self._is_building:
            self._is_building = True  # which takes passes of its own
            self._matrix.dense()
        return self._would_pay and "_matrix" in vars(self)

    @property
    def cost(self) -> float:
        return 10.0 * self.size * self.dim**2 if self._would_pay else super().cost

    def rows(self, index: Array) -> Array:
        self._is_building = True
        return super().rows(index)

    def arrays(self) -> dict[str, Array]:
        self._is_building = True
        return super().arrays()

    def forward(self, rho: Array) -> Array:
        return self._matrix.forward(rho) if self._has_matrix() else super().forward(rho)

    def adjoint(self, y: Array) -> Array:
        return self._matrix.adjoint(y) if self._has_matrix() else super().adjoint(y)
