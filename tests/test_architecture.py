import ast
import subprocess
import sys
from pathlib import Path

import bilinear as bl
from compilers.structures.table import FAMILIES

ROOT = Path(__file__).parent.parent


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").partition(".")[0]


def test_the_compiler_never_imports_bilinear_nor_touches_files_or_threads():
    found = {name for path in ROOT.glob("compilers/**/*.py") for name in imported_packages(path)}
    assert "numpy" in found
    assert not found & {"bilinear", "importlib", "io", "os", "pathlib", "threading", "concurrent"}


def test_compilers_stays_a_shared_namespace():
    taken = {path.stem for path in (ROOT / "compilers").iterdir()}
    assert not taken & {"__init__", "C", "common", "errors"}


def test_the_public_names():
    functions = {"compile", "kron", "load", "detect", "toeplitz", "hankel", "circulant"}
    structures = {family.structure.__name__ for family in FAMILIES}
    assert set(bl.__all__) == functions | structures | {"Kron", "Plan", "matmul_toeplitz"}


def test_heavy_packages_load_only_when_needed():
    script = (
        "import sys, bilinear as bl; bl.compile('bttb(40, 40)').apply([1] * 79**2, [1] * 1600);"
        "heavy = {'sympy', 'flint', 'torch', 'dask', 'matplotlib', 'scipy.signal'};"
        "print(*heavy & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
