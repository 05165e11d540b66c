"""A program bound to its parameters in one type of number, with the engine that runs its core."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bilinear.runtime.direct import MatrixEngine, PointwiseEngine
from bilinear.runtime.lowering import Batch, Core, Pointwise, Program, for_real_data
from bilinear.runtime.native import native_engine
from bilinear.runtime.numbers import arithmetic_for, entering, leaving
from bilinear.runtime.ring import Axis, Channels, Engine, RingProduct
from bilinear.runtime.transforms import TransformEngine
from compilers.algebra.arithmetic import Exact, Floating
from compilers.algebra.arithmetic.exact import divided, over_denominator
from compilers.algebra.coefficients import is_real
from compilers.algebra.fields import Field

Shortcut = Callable[[np.ndarray], np.ndarray]


class Stage:
    """x ↦ A(a) x along axis 1 of three, with results of type `dtype`."""

    def __init__(
        self, program: Program, a: np.ndarray, field: Field, dtype: np.dtype, workers: int
    ) -> None:
        stays_real = dtype.kind == "f" and is_real(program.before) and is_real(program.after)
        program = for_real_data(program) if stays_real else program
        self._program, self._dtype = program, dtype
        self._arithmetic = arithmetic = arithmetic_for(field, dtype)
        self._denominator = 1
        # φ is applied once, so it can afford double precision whatever the data's.
        precise = Floating() if isinstance(arithmetic, Floating) else arithmetic
        filters = program.embed.times(entering(a, precise), precise)
        if isinstance(arithmetic, Floating):
            kind = np.float32 if stays_real else np.complex64
            filters = leaving(filters, np.result_type(arithmetic.dtype, kind))
        elif isinstance(arithmetic, Exact):
            filters, self._denominator = over_denominator(filters)
        self._working = filters.dtype
        cores = program.cores
        self._batches, self._channels, self._rings = (
            [k for k, core in enumerate(cores) if isinstance(core, kind)]
            for kind in (Batch, Channels | Pointwise, Axis)
        )
        filters = filters.reshape(program.filter_counts)
        filters = filters.transpose(self._batches + self._channels + self._rings)
        self._engine = self._choose_engine(filters, field.modulus, workers)
        # The kernel reduces residues as it loads them, and floats need no preparing.
        self._takes_raw_data = self._working == dtype and (
            isinstance(arithmetic, Floating) or self.backend == "native"
        )

    @property
    def backend(self) -> str:
        """Which code runs the core."""
        return self._engine.backend

    def apply(self, x: np.ndarray) -> np.ndarray:
        """A new array; x is left alone."""
        program, arithmetic = self._program, self._arithmetic
        denominator = 1
        if not (self._reads_directly(x.dtype) and x.flags.aligned):
            x = entering(x, arithmetic)
        if isinstance(arithmetic, Exact):
            x, denominator = over_denominator(x)
        x = program.before.apply(x, arithmetic).astype(self._working, copy=False)
        y = program.after.apply(self._apply_core(x), arithmetic)
        if isinstance(arithmetic, Exact):
            y = divided(y, denominator * self._denominator)
        return leaving(y, self._dtype)

    def shortcut(self, dtype: np.dtype, shape: tuple[int, ...]) -> Shortcut | None:
        """`apply` for one aligned vector and a result of `shape`, if it is just the engine's call.

        Short products spend more time on general bookkeeping than on arithmetic.
        """
        program, engine = self._program, self._engine
        order = self._batches + self._channels + self._rings
        if not (self._reads_directly(dtype) and program.after.is_identity):
            return None
        if order != sorted(order) or 0 in program.before.shape + program.after.shape:
            return None
        if isinstance(engine, MatrixEngine) and not self._batches:
            return lambda v: engine.multiply(v.ravel()).reshape(shape)
        inputs, outputs = (
            self._merged_shape((1, 1, *lengths))[2:]
            for lengths in zip(*((c.inputs, c.outputs) for c in program.cores), strict=True)
        )
        reads, writes = map(self._steps, (program.reversed_inputs, program.reversed_outputs))

        def multiply(v: np.ndarray) -> np.ndarray:
            y = np.empty(shape, dtype)
            x, out = v.reshape(inputs), y.reshape(outputs)
            engine.apply(x[reads] if reads else x, out[writes] if writes else out)
            return y

        return multiply

    def _reads_directly(self, dtype: np.dtype) -> bool:
        return self._takes_raw_data and dtype == self._working and self._program.before.is_identity

    def _steps(self, backwards: tuple[int, ...]) -> tuple[Any, ...]:
        """The index that reverses those of the ring axes."""
        steps = (slice(None, None, -1 if k in backwards else 1) for k in self._rings)
        return (..., *steps) if backwards else ()

    def _apply_core(self, x: np.ndarray) -> np.ndarray:
        program, (outer, _, inner) = self._program, x.shape
        cores = program.cores
        y = np.empty((outer, math.prod(core.outputs for core in cores), inner), x.dtype)
        if not x.size:
            return np.zeros_like(y)
        source = self._arranged(x, [core.inputs for core in cores], program.reversed_inputs)
        target = self._arranged(y, [core.outputs for core in cores], program.reversed_outputs)
        merged = target.reshape(self._merged_shape(target.shape))
        self._engine.apply(source.reshape(self._merged_shape(source.shape)), merged)
        if not np.may_share_memory(merged, y):
            target[...] = merged.reshape(target.shape)
        return y

    def _arranged(
        self, x: np.ndarray, lengths: list[int], backwards: tuple[int, ...]
    ) -> np.ndarray:
        """A view with the axes (outer, inner, *batches, *channels, *rings)."""
        order = [2 + k for k in self._batches + self._channels + self._rings]
        x = x.swapaxes(1, 2).reshape(len(x), x.shape[2], *lengths).transpose(0, 1, *order)
        return x[self._steps(backwards)]

    def _merged_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """An arranged shape with one axis for all channels."""
        first = 2 + len(self._batches)
        last = first + len(self._channels)
        return *shape[:first], math.prod(shape[first:last]), *shape[last:]

    def _choose_engine(self, filters: np.ndarray, modulus: int, workers: int) -> Engine:
        cores: Any = self._program.cores
        axes, mixing = tuple(cores[k] for k in self._rings), [cores[k] for k in self._channels]
        filters = filters.reshape(-1, *(axis.size for axis in axes))
        if not filters.size or (not axes and all(isinstance(core, Pointwise) for core in mixing)):
            return PointwiseEngine(filters, self._arithmetic)
        counts = [self._program.filter_counts[k] for k in self._channels]
        channels = _combined(mixing, counts)
        if not axes:
            return MatrixEngine(channels, filters, self._arithmetic)
        product = RingProduct(axes, channels, modulus)
        native = None if filters.dtype == object else native_engine(product, filters, workers)
        return native or TransformEngine(product, filters, self._arithmetic, workers)


def _combined(cores: list[Core], filter_counts: list[int]) -> Channels:
    """The Kronecker product of direct and pointwise cores."""

    def nest(outer: Channels, pair: tuple[Channels, int]) -> Channels:
        inner, count = pair
        return Channels(
            outer.inputs * inner.inputs,
            outer.outputs * inner.outputs,
            _pairs(outer.filters, inner.filters, count),
            _pairs(outer.sources, inner.sources, inner.inputs),
            _pairs(outer.targets, inner.targets, inner.outputs),
        )

    first, *others = [
        core if isinstance(core, Channels) else _diagonal(core.inputs) for core in cores
    ] or [_diagonal(1)]
    return functools.reduce(nest, zip(others, filter_counts[1:], strict=True), first)


def _diagonal(count: int) -> Channels:
    steps = np.arange(count)
    return Channels(count, count, steps, steps, steps)


def _pairs(outer: np.ndarray, inner: np.ndarray, width: int) -> np.ndarray:
    return np.add.outer(outer.astype(np.int64) * width, inner).ravel()
