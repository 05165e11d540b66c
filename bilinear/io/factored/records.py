"""JSON values from a file, and the arrays that they draw on, each checked as it is taken."""

import json
import reprlib
from typing import Any

import numpy as np


def parse_json(text: str | bytes, name: str) -> Any:
    """The value that an entry's text holds."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise ValueError(f"{name} is not valid JSON.") from None


def unexpected(name: str, expected: str, value: Any) -> ValueError:
    """The error for a value of the wrong kind."""
    return ValueError(f"{name} must be {expected}, got {reprlib.repr(value)}.")


def fields(record: Any, name: str, *keys: str) -> list[Any]:
    """The values of an object that has exactly these keys."""
    if not isinstance(record, dict) or record.keys() != set(keys):
        raise unexpected(name, f"an object with the keys {', '.join(keys)}", record)
    return [record[key] for key in keys]


def items(value: Any, name: str, least: int = 0, most: int | None = None) -> list[Any]:
    """A list whose length lies in a range."""
    if not isinstance(value, list) or len(value) < least or (most and len(value) > most):
        length = least if least == most else f"{least} to {most}" if most else f"{least} or more"
        raise unexpected(name, f"a list of {length} items", value)
    return value


def whole(value: Any, name: str, least: int = 0, most: int = 2**48) -> int:
    """An integer in a range."""
    if type(value) is not int or not least <= value <= most:
        raise unexpected(name, f"an integer from {least} to {most}", value)
    return value


def pair(value: Any, name: str, least: int = 0) -> tuple[int, int]:
    """Two sizes."""
    first, second = (whole(each, name, least) for each in items(value, name, 2, 2))
    return first, second


def text(value: Any, name: str) -> str:
    """A string."""
    if not isinstance(value, str):
        raise unexpected(name, "a string", value)
    return value


class Pool:
    """An array of integers that records take runs of, in turn."""

    def __init__(self, name: str, array: np.ndarray) -> None:
        if array.ndim != 1 or array.dtype.kind != "i":
            raise ValueError(f"{name} must be a vector of signed integers.")
        self._name, self._left = name, array

    def take(self, count: int, bound: int | None = None) -> np.ndarray:
        """The next `count` numbers. With a `bound`, they are indices below it."""
        if count > len(self._left):
            raise ValueError(f"{self._name} is too short.")
        run, self._left = self._left[:count], self._left[count:]
        if bound is not None and count and not 0 <= int(run.min()) <= int(run.max()) < bound:
            raise ValueError(f"an index in {self._name} is out of range.")
        return run

    def check_empty(self) -> None:
        """Raise ValueError if some numbers belong to no record."""
        if len(self._left):
            raise ValueError(f"{self._name} is too long.")


def pooled(runs: list[np.ndarray]) -> np.ndarray:
    """The array for a `Pool`, in the narrowest type that holds it."""
    array = np.concatenate([np.zeros(0, np.int8), *runs])
    largest = max(int(array.max(initial=0)), -int(array.min(initial=0)), 1)
    return array.astype(np.min_scalar_type(-largest - 1), copy=False)
