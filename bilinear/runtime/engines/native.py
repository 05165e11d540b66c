"""The engine that runs ring products and sliding sums in the compiled kernel."""

import functools
import importlib
import math
import os
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from bilinear.runtime.cores import Lowered, RingProduct
from bilinear.runtime.engines.base import Engine
from bilinear.runtime.runs import Level, as_levels
from compilers.algebra.arithmetic import Arithmetic, Floating, Modular
from compilers.algebra.integers import factorization

CHOICE = os.environ.get("BILINEAR_KERNEL", "").lower()


def _load_kernel() -> ModuleType | None:
    if CHOICE not in ("", "avx2", "baseline", "none"):
        raise ValueError(
            f"BILINEAR_KERNEL is {CHOICE!r}. Set it to 'avx2' (no AVX-512), 'baseline' (no AVX2 "
            "either) or 'none' (no native kernel), or leave it unset."
        )
    try:
        return None if CHOICE == "none" else importlib.import_module("bilinear.runtime._kernel")
    except ImportError:
        return None


kernel = _load_kernel()


def widest_vector() -> int:
    """How many bytes a vector may have, if the processor allows."""
    return {"baseline": 16, "avx2": 32}.get(CHOICE, 64)


def why_missing() -> str | None:
    """Why there is no kernel, if there is none."""
    if kernel is None:
        return "the kernel is switched off" if CHOICE == "none" else "the kernel was not built"
    return None


class NativeEngine(Engine):
    """Owns the twiddles and, once bound, the filters' spectra and the working memory."""

    name = backend = "native"
    # The kernel reduces residues as it loads them.
    takes_raw_data = True
    takes_flat = pairs = True

    @staticmethod
    def fits(lowered: Lowered) -> bool:
        return bool(lowered.axes)

    @staticmethod
    def declines(lowered: Lowered, arithmetic: Arithmetic) -> str | None:
        if reason := why_missing():
            return reason
        is_composite = isinstance(arithmetic, Modular) and not arithmetic.is_prime
        if arithmetic.dtype == object or is_composite:
            return "the kernel takes floats, or residues modulo a prime below 2³¹"
        if lowered.slides and not isinstance(arithmetic, Floating):
            return "the kernel takes sliding sums of floats"
        if any(max(factorization(axis.size)) > 5 for axis in lowered.rings):
            return "the kernel takes sizes whose prime factors are 2, 3 and 5"
        return None

    def prepare(self) -> None:
        lowered = self.lowered
        modulus = self.arithmetic.modulus if isinstance(self.arithmetic, Modular) else 0
        product = RingProduct(lowered.axes, self.channels(), modulus)
        count = math.prod(lowered.filter_counts) // math.prod(axis.size for axis in lowered.axes)
        levels = as_levels(lowered.embed) if self.source.is_in_order else None
        plan = functools.partial(plan_kernel, product, count, self.working, self.threads)
        embedding = levels and plan(levels)
        self._plan = embedding or plan()
        self.embeds = bool(embedding) or (self.source.is_in_order and lowered.embed.is_identity)
        assert kernel
        self.run_with = functools.partial(kernel.multiply, self._plan)  # type: ignore[method-assign]

    def filters(self, a: np.ndarray) -> np.ndarray:
        filters = super().filters(a)
        return filters.reshape(len(filters), math.prod(filters.shape[1:]))

    def bind(self, filters: np.ndarray) -> None:
        assert kernel
        self.run = functools.partial(kernel.apply, kernel.bind(self._plan, filters))  # type: ignore[method-assign]


def plan_kernel(
    product: RingProduct,
    count: int,
    dtype: np.dtype,
    workers: int,
    levels: Sequence[Level] = (),
    vector_bytes: int = 64,
) -> Any:
    """The kernel's tables for `count` filters, or None if it cannot run this product.

    `kernel.bind` and `kernel.multiply` take them with flat filters, or with the parameters from
    which `levels` make those. It uses the widest vectors that it has, up to `vector_bytes`.
    """
    if kernel is None or product.modulus >= 2**31:
        return None
    channels = product.channels
    terms = channels.filters, channels.sources, channels.targets, channels.mirrored
    runs = [
        (w.row, w.column + (w.count - 1 if w.flip else 0), w.count, -1 if w.flip else 1, sign)
        for level in levels
        for w, sign in level.runs
    ]
    return kernel.plan(
        _table([(a.size, a.twist, a.inputs, a.outputs, a.start) for a in product.axes], 5),
        channels.inputs,
        channels.outputs,
        count,
        np.column_stack(np.broadcast_arrays(*terms)).astype(np.int64, copy=False),
        _table([(*level.shape, len(level.runs)) for level in levels], 3),
        _table(runs, 5),
        np.empty(0, dtype),
        product.modulus,
        workers,
        min(vector_bytes, widest_vector()),
    )


def _table(rows: Sequence[tuple[int, ...]], columns: int) -> np.ndarray:
    return np.array(rows, np.int64).reshape(-1, columns)
