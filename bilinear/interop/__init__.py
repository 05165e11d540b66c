"""Thin layers over plans for the rest of scientific Python. Optional packages load on first use."""

import importlib
import sys
from typing import Any


def is_tensor(x: Any) -> bool:
    """Whether x is a PyTorch tensor, without importing PyTorch."""
    return isinstance(x, getattr(sys.modules.get("torch"), "Tensor", ()))


def is_dask_array(x: Any) -> bool:
    """Whether x is a Dask array, without importing Dask."""
    return isinstance(x, getattr(sys.modules.get("dask.array"), "Array", ()))


def import_extra(module: str, extra: str) -> Any:
    """An optional package, or an ImportError that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}. Install it with: "
            f'pip install "bilinear[{extra}]" (in a checkout: pip install ".[{extra}]")'
        ) from error
