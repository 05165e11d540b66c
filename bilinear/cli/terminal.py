"""Results on standard output; messages, and progress if it is a terminal, on standard error."""

import codecs
import io
import sys
import threading
import unicodedata
from collections.abc import Iterable
from typing import Any

_QUIET_SECONDS = 0.5
_SPELLINGS = {
    **{"×": "x", "·": "*", "⊗": "(x)", "⊙": ".*", "→": "->", "−": "-", "–": "-", "≥": ">="},
    **{"≤": "<=", "∞": "infinity", "√": "sqrt", "ᵀ": "^T", "ᴴ": "^H", "ⁿ": "^n"},
}


class Terminal:
    """Within its block, a command that takes a while shows its step and the time so far."""

    def __init__(self) -> None:
        self._step = "starting"
        self._bar: Any = None
        self._lock = threading.RLock()
        self._finished = threading.Event()

    def __enter__(self) -> None:
        codecs.register_error("bilinear.spell", _spell)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="bilinear.spell")
        # Redirected source code must be readable as UTF-8, which ASCII is.
        if isinstance(sys.stdout, io.TextIOWrapper) and "utf" not in sys.stdout.encoding.lower():
            sys.stdout.reconfigure(encoding="ascii", errors="bilinear.spell")

    def __exit__(self, *_: object) -> None:
        self.finish()

    def begin(self, step: str) -> None:
        """Name what the command does from now on."""
        self._step = _one_line(step)
        if self._bar is None and sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(
                bar_format="{desc} [{elapsed}]",
                leave=False,
                delay=_QUIET_SECONDS,
                miniters=0,
                dynamic_ncols=True,
            )
            threading.Thread(target=self._tick, daemon=True).start()

    def say(self, message: str) -> None:
        """One line on standard error."""
        with self._lock:
            if self._bar is not None:
                self._bar.clear()
            if sys.stderr:
                print(f"bilinear: {_one_line(message)}", file=sys.stderr, flush=True)

    def write(self, pieces: Iterable[str]) -> None:
        """The command's result."""
        self.finish()
        if sys.stdout is None:
            raise ValueError("standard output is closed.")
        sys.stdout.writelines(pieces)
        sys.stdout.flush()

    def _tick(self) -> None:
        while not self._finished.wait(0.1):
            with self._lock:
                self._bar.set_description_str(f"bilinear: {self._step}", refresh=False)
                self._bar.update(0)

    def finish(self) -> None:
        """Show no more progress."""
        self._finished.set()
        with self._lock:
            if self._bar is not None:
                self._bar.close()


def _one_line(text: str) -> str:
    """Text from a file or a file's name must not steer the terminal."""
    text = " ".join(text.splitlines())
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Mathematical signs in ASCII, for an encoding that lacks them."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(character: str) -> str:
    plain = _SPELLINGS.get(character) or unicodedata.normalize("NFKD", character)
    if plain.isascii():
        return plain
    if (name := unicodedata.name(plain[0], "")).startswith("GREEK"):
        return name.split()[-1].title() if "CAPITAL" in name else name.split()[-1].lower()
    return ascii(character)[1:-1]
