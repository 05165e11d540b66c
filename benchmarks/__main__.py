"""Race the library against its peers, and print the ratios."""

import argparse
from pathlib import Path

from tqdm import tqdm

from benchmarks import report, resources
from benchmarks.fft_peers import remembered_plans
from benchmarks.rows import SWEEP, TABLE
from benchmarks.timing import race

ROOT = Path(__file__).parent.parent


def main() -> None:
    """A wrong answer raises; a missed target is marked."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows whose names contain one")
    parser.add_argument(
        "--docs", action="store_true", help="rewrite docs/performance.md and its chart"
    )
    arguments = parser.parse_args()

    def wanted(name: str) -> bool:
        return not arguments.words or any(word.lower() in name.lower() for word in arguments.words)

    rows = [row for row in TABLE + SWEEP if wanted(row.name)]
    studies = {name: study for name, study in resources.STUDIES.items() if wanted(name)}
    if not rows and not studies:
        names = [row.name for row in TABLE + SWEEP] + list(resources.STUDIES)
        parser.error("no row has those words. The rows are:\n  " + "\n  ".join(names))
    if arguments.docs and arguments.words:
        parser.error("--docs needs every row. Leave out the words.")

    results, sections = {}, {}
    with (
        remembered_plans(ROOT / "build" / "fftw-wisdom"),
        tqdm(total=len(rows) + len(studies), disable=None, leave=False) as progress,
    ):
        for row in rows:
            progress.set_description(row.name)
            results[row] = race(*row.prepare(), settle=row.settle)
            progress.write(report.line(row, results[row]))
            progress.update()
        for name, study in studies.items():
            progress.set_description(name)
            sections[name] = study()
            progress.write(f"\n{sections[name]}")
            progress.update()
    if arguments.docs:
        report.rewrite_page(ROOT / "docs" / "performance.md", results, sections)


if __name__ == "__main__":
    main()
