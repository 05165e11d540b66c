"""The engine that runs ring products in the compiled kernel, whose sources are in `kernel/`."""

import functools
import importlib
import os
from types import ModuleType

import numpy as np

from bilinear.runtime.ring import Engine, RingProduct

_CHOICE = os.environ.get("BILINEAR_KERNEL", "").lower()


def _load_kernel() -> ModuleType | None:
    if _CHOICE not in ("", "baseline", "none"):
        raise ValueError(
            f"BILINEAR_KERNEL is {_CHOICE!r}. Set it to 'baseline' (no AVX2) or 'none' (no native "
            "kernel), or leave it unset."
        )
    try:
        return None if _CHOICE == "none" else importlib.import_module("bilinear.runtime._kernel")
    except ImportError:
        return None


_kernel = _load_kernel()


class NativeEngine:
    """Owns the filters' spectra and the working memory, which are freed with it."""

    backend = "native"

    def __init__(self, kernel: ModuleType, handle: object) -> None:
        self.apply = functools.partial(kernel.apply, handle)


def native_engine(product: RingProduct, filters: np.ndarray, workers: int) -> Engine | None:
    """Bind polynomial coefficients (count, *sizes), or return None if the kernel cannot.

    It takes 5-smooth sizes, over floats or modulo an odd prime below 2³¹.
    """
    if _kernel is None or not product.axes or product.modulus >= 2**31:
        return None
    channels = product.channels
    axes = [(axis.size, axis.twist, axis.inputs, axis.outputs) for axis in product.axes]
    terms = channels.filters, channels.sources, channels.targets, channels.mirrored
    handle = _kernel.bind(
        np.array(axes, np.int64),
        channels.inputs,
        channels.outputs,
        np.column_stack(np.broadcast_arrays(*terms)).astype(np.int64, copy=False),
        filters[:, None],
        product.modulus,
        workers,
        _CHOICE != "baseline",
    )
    return None if handle is None else NativeEngine(_kernel, handle)
