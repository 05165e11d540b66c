"""Where a table starts, what separates its cells, and what its columns are called."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from bilinear.io.text.numerals import SPREADSHEET_ERROR, is_number, stands_for_a_number

_COMMENT_LINE = re.compile(rf"\s*(?!{SPREADSHEET_ERROR})(?:#|%|//)+(.*)")
_TRAILING_COMMENT = re.compile(rf"(?<=[^\s,;|])[ \t]+(?!{SPREADSHEET_ERROR})#[^\"]*$")
# Only separators, or a rule. A lone "" or - is a missing value instead.
_EMPTY_ROW = re.compile(r'[\s,;|]*|(?:"")?(?:[,;\t]"")+|[\s|:+]*[-=]{3}[-=\s|:+]*')
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) +([+-]) +(?=[\d.][^ ]*[ij]\b)")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_SAMPLED_LINES = 100


@dataclass(frozen=True)
class Layout:
    """The rows are `lines[start:]`. A `delimiter` of None is any run of spaces and tabs."""

    delimiter: str | None
    start: int
    width: int
    names: tuple[str, ...]
    has_title: bool


def find_layout(lines: list[str], mark: str | None) -> Layout:
    """The last rows show the delimiter; the lines above the first row are a title and a header."""
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.I)
    last_rows = (line for _, line in content(lines, range(len(lines))[::-1]))
    for line in islice(last_rows, _SAMPLED_LINES):
        delimiter = declared[1] if declared else _delimiter(line, mark)
        if any(map(is_number, last := split(line, delimiter))):
            break
    else:
        delimiter, last = _delimiter(next((line for _, line in content(lines)), ""), mark), []
    above: list[list[str]] = []
    for number, line in content(lines):
        if _is_row(cells := split(line, delimiter), last):
            start = number
            break
        above.append(cells)
    else:
        raise ValueError("it holds no numbers.")
    if delimiter is None and len(cells) == 1 and above:
        above[-1] = [" ".join(above[-1])]
    comment = _COMMENT_LINE.match(lines[start - 1]) if start else None
    headers = [*above[::-1][:2], *([split(comment[1], delimiter)] if comment else [])]
    # Of a header and a row of units below it, the first names the columns.
    names = max((each for each in headers if len(each) == len(cells)), key=_is_named, default=[])
    return Layout(delimiter, start, len(cells), tuple(names), bool(above) and not declared)


def content(lines: list[str], numbers: range | None = None) -> Iterator[tuple[int, str]]:
    """The index and text of the lines that are neither comments nor empty rows."""
    for number in range(len(lines)) if numbers is None else numbers:
        line = lines[number]
        if not _COMMENT_LINE.match(line):
            line = _TRAILING_COMMENT.sub("", line) if "#" in line else line
            if not _EMPTY_ROW.fullmatch(line):
                yield number, line


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells, without their quotes and the spaces around them."""
    if delimiter is None:
        line = _SPACED_COMPLEX.sub(r"\1", line.strip())
        cells = [inside or word for inside, word in _WORD.findall(line)]
    elif '"' in line:
        try:
            cells = next(
                csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except (csv.Error, ValueError):
            cells = line.split(delimiter)
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _delimiter(line: str, mark: str | None) -> str | None:
    bare = re.sub(r'"[^"]*"', "0", line)
    words = split(line, None)
    for delimiter in ";|":
        if delimiter in bare:
            return delimiter
    are_numbers = all(map(is_number, words))
    if "\t" in bare and not re.search(r",\s|\s,", bare):
        # Tabs among spaces only align the numbers.
        return None if are_numbers and " " in bare.strip() else "\t"
    is_spaced = len(words) > 1 and are_numbers and not re.search(r",\s|\s,", bare)
    return "," if "," in bare and mark != "," and not is_spaced else None


def _is_row(cells: list[str], last: list[str]) -> bool:
    """A line with a word where the last row has a number is a header, unless it is mostly numbers.

    Whatever might be a damaged row counts as one, so that it is reported and not skipped.
    """
    if len(cells) == len(last):
        places = [k for k, cell in enumerate(last) if is_number(cell)]
        cells = [cells[k] for k in places]
    numbers = [stands_for_a_number(cell) for cell in cells if cell]
    if len(cells) == 1 and not re.search(r"\w", cells[0]):
        return True
    return bool(numbers) and (numbers[0] or 2 * sum(numbers) > len(numbers) >= len(last) > 0)


def _is_named(cells: list[str]) -> bool:
    return not all(cell[:1] in "([" for cell in cells)
