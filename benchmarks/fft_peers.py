"""The same products by hand on pyFFTW, ducc0 and scipy.fft, written to be as fast as they can."""

import contextlib
import functools
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import ducc0
import numpy as np
import pyfftw
import scipy.fft

from benchmarks.timing import Contender

THREADS = sorted({1, 2, os.cpu_count() or 1})
BLOCK_OF_COLUMNS = 16

Mix = Callable[[np.ndarray], np.ndarray]
Step = Callable[[], object]


@dataclass(frozen=True)
class Problem:
    """Transform the last `levels` axes of x, mix the spectrum, and transform back.

    `mixer(spectrum)` makes the mixing step beforehand. `spectrum(a)` is the cached transform of a
    kernel whose last axes hold the 2n − 1 diagonals, or the first column if `cyclic`.
    """

    x: np.ndarray
    levels: int
    mixer: Callable[[Callable[[np.ndarray], np.ndarray]], Mix]
    cyclic: bool = False

    @property
    def lengths(self) -> tuple[int, ...]:
        return self.x.shape[-self.levels :]

    @property
    def is_real(self) -> bool:
        return self.x.dtype.kind == "f"

    def mix(self, sizes: Sequence[int], norm: str) -> Mix:
        """The mixing step for transforms of these sizes."""
        axes = range(-self.levels, 0)

        def spectrum(a: np.ndarray) -> np.ndarray:
            if not self.cyclic:
                padding = [
                    (0, size - 2 * n + 1) for size, n in zip(sizes, self.lengths, strict=True)
                ]
                a = np.pad(a, [(0, 0)] * (a.ndim - self.levels) + padding)
                a = np.roll(a, [1 - n for n in self.lengths], axes)
            transform = scipy.fft.rfftn if self.is_real else scipy.fft.fftn
            return transform(a, axes=axes, norm=norm)

        return self.mixer(spectrum)


def pointwise(a: np.ndarray) -> Callable[[Callable[[np.ndarray], np.ndarray]], Mix]:
    """The usual mixer: multiply in place by the spectrum of a."""

    def mixer(spectrum: Callable[[np.ndarray], np.ndarray]) -> Mix:
        cached = spectrum(a)
        return lambda s: np.multiply(s, cached, out=s)

    return mixer


def best_fft(problem: Problem) -> Iterator[Contender]:
    """Every library at every good size and thread count, with and without pruning."""
    yield from scipy_fft(problem)
    prunings = [False, True] if problem.levels > 1 and not problem.cyclic else [False]
    for sizes, (name, plan), threads, pruned in itertools.product(
        _good_sizes(problem), {"ducc0": _ducc, "pyFFTW": _fftw}.items(), THREADS, prunings
    ):
        run = _planned(problem, sizes, functools.partial(plan, threads=threads), pruned)
        yield Contender(_label(name, threads), functools.partial(run, problem.x))


def best_fft_on_rows(problem: Problem) -> Iterator[Contender]:
    """For many contiguous vectors: all at once, or in blocks that stay in cache."""
    yield from best_fft(problem)
    blocks = problem.x.reshape(-1, BLOCK_OF_COLUMNS, *problem.lengths)
    out = np.empty_like(blocks)
    for sizes, threads in itertools.product(_good_sizes(problem), THREADS):
        plan = functools.partial(_fftw, threads=threads)
        run = _planned(replace(problem, x=blocks[0]), sizes, plan, pruned=False)

        def in_blocks(run: Mix = run) -> np.ndarray:
            for block, result in zip(blocks, out, strict=True):
                result[...] = run(block)
            return out

        yield Contender(_label("pyFFTW", threads), in_blocks)


def scipy_fft(problem: Problem) -> Iterator[Contender]:
    """Axis by axis, so that no transform runs over rows of zeros or of discarded outputs."""
    forward, back = (
        (scipy.fft.rfft, scipy.fft.irfft) if problem.is_real else (scipy.fft.fft, scipy.fft.ifft)
    )

    def run(sizes: Sequence[int], mix: Mix, workers: int) -> np.ndarray:
        s = forward(problem.x, sizes[-1], workers=workers)
        for axis in range(-2, -problem.levels - 1, -1):
            s = scipy.fft.fft(s, sizes[axis], axis, overwrite_x=True, workers=workers)
        s = mix(s)
        for axis in range(-problem.levels, -1):
            s = scipy.fft.ifft(s, axis=axis, overwrite_x=True, workers=workers)
            s = s[..., : problem.lengths[axis], *[slice(None)] * (-1 - axis)]
        return back(s, sizes[-1], overwrite_x=True, workers=workers)[..., : problem.lengths[-1]]

    for sizes, threads in itertools.product(_good_sizes(problem), THREADS):
        mix = problem.mix(sizes, "backward")
        yield Contender(_label("scipy.fft", threads), functools.partial(run, sizes, mix, threads))


@contextlib.contextmanager
def remembered_plans(path: Path) -> Iterator[None]:
    """Keep FFTW's measured plans between runs, since measuring them takes minutes."""
    if path.exists():
        pyfftw.import_wisdom(path.read_bytes().split(b"\0"))
    try:
        yield
    finally:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"\0".join(pyfftw.export_wisdom()))


def _planned(
    problem: Problem, sizes: Sequence[int], plan: Callable[..., Step], pruned: bool
) -> Mix:
    """A product on aligned buffers made beforehand. Its result is a view of one of them."""
    batch, lengths = problem.x.shape[: -problem.levels], problem.lengths
    dtype, axes = problem.x.dtype, list(range(len(batch), problem.x.ndim))
    corner = (..., *map(slice, lengths))
    shape = (*batch, *(lengths if pruned else sizes)[:-1], sizes[-1])
    source, result = pyfftw.empty_aligned(shape, dtype), pyfftw.empty_aligned(shape, dtype)
    width = sizes[-1] // 2 + 1 if problem.is_real else sizes[-1]
    s = pyfftw.empty_aligned((*batch, *sizes[:-1], width), np.result_type(dtype, np.complex64))

    rows, first = (s[*corner[:-1], :], axes[-1:]) if pruned else (s, axes)
    forward, back = [plan(source, rows, first, True)], [plan(rows, result, first, False)]
    for level in reversed(range(problem.levels - 1) if pruned else []):
        index = (*[slice(None)] * len(batch), *map(slice, lengths[:level]))
        part, padding = s[index], s[*index, lengths[level] :]
        forward += [functools.partial(padding.fill, 0), plan(part, part, [axes[level]], True)]
        back.insert(0, plan(part, part, [axes[level]], False))
    mix = problem.mix(sizes, "forward")
    source.fill(0)
    data, kept = source[corner], result[corner]

    def run(x: np.ndarray) -> np.ndarray:
        data[...] = x
        for step in forward:
            step()
        if (mixed := mix(s)) is not s:
            s[...] = mixed
        for step in back:
            step()
        return kept

    return run


def _fftw(
    source: np.ndarray, target: np.ndarray, axes: list[int], forward: bool, threads: int
) -> Step:
    direction = "FFTW_FORWARD" if forward else "FFTW_BACKWARD"
    flags = ["FFTW_MEASURE"] + ["FFTW_DESTROY_INPUT"] * (not forward)
    return pyfftw.FFTW(source, target, axes, direction, flags, threads).execute


def _ducc(
    source: np.ndarray, target: np.ndarray, axes: list[int], forward: bool, threads: int
) -> Step:
    transform = ducc0.fft.r2c if source.dtype.kind == "f" else ducc0.fft.c2c
    if target.dtype.kind == "f":
        transform = functools.partial(
            ducc0.fft.c2r, lastsize=target.shape[-1], allow_overwriting_input=True
        )
    return functools.partial(
        transform, source, axes=axes, forward=forward, out=target, nthreads=threads
    )


def _good_sizes(problem: Problem) -> list[tuple[int, ...]]:
    """The next 5-smooth size, and the next power of two times 1, 3 or 5."""
    if problem.cyclic:
        return [problem.lengths]
    least = [2 * n - 1 for n in problem.lengths]
    smooth = tuple(scipy.fft.next_fast_len(n, real=True) for n in least)
    round_ = tuple(min(odd << ((n - 1) // odd).bit_length() for odd in (1, 3, 5)) for n in least)
    return sorted({smooth, round_})


def _label(library: str, threads: int) -> str:
    return f"{library}, {threads} thread{'s' * (threads > 1)}"
