"""The contract of a lazy linear map, and what follows from it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse

from compilers.algebra.arithmetic import Arithmetic, Floating


class LinearMap(ABC):
    """An immutable matrix that knows its shape, its transpose, how to apply and how to print."""

    if TYPE_CHECKING:

        @property
        def shape(self) -> tuple[int, int]: ...

    @property
    @abstractmethod
    def T(self) -> LinearMap:
        """The transpose, without conjugation."""

    @abstractmethod
    def apply(self, x: np.ndarray, arithmetic: Arithmetic) -> np.ndarray:
        """The map along axis 1 of x, shaped (outer, columns, inner). May return a view of x."""

    @abstractmethod
    def __str__(self) -> str:
        """The factored form."""

    @property
    def children(self) -> tuple[LinearMap, ...]:
        """The maps that this one is made of."""
        return ()

    @property
    def is_identity(self) -> bool:
        """Whether this is plainly the identity."""
        return False

    @property
    def is_selection(self) -> bool:
        """Whether each output is plainly a copy of one input, or zero."""
        return False

    def coefficients(self) -> np.ndarray:
        """The scalars that this node itself holds."""
        return np.zeros(0, int)

    def tocsr(self) -> Any:
        """The matrix in floats, as a SciPy sparse array."""
        return scipy.sparse.csr_array(self.explicit(Floating()))

    def stored_entries(self) -> int:
        """How many entries `tocsr` holds at most, or an estimate where factors are multiplied."""
        return self.shape[0] * self.shape[1]

    def times(self, x: np.ndarray, arithmetic: Arithmetic) -> np.ndarray:
        """The product with a vector or a matrix."""
        y = self.apply(x[None] if x.ndim == 2 else x[None, :, None], arithmetic)
        return y.reshape(self.shape[0], *x.shape[1:])

    def explicit(self, arithmetic: Arithmetic) -> np.ndarray:
        """The dense matrix."""
        rows, columns = self.shape
        if rows < columns:
            return self.T.explicit(arithmetic).T
        return self.times(np.eye(columns, dtype=arithmetic.dtype), arithmetic)

    def selected(self) -> np.ndarray:
        """For a selection, the input that each output copies, or −1 where it is zero."""
        numbers = np.arange(1.0, self.shape[1] + 1)
        return self.times(numbers, Floating()).astype(np.intp) - 1

    def nodes(self) -> Iterator[LinearMap]:
        """This map and all maps within it."""
        yield self
        for child in self.children:
            yield from child.nodes()
