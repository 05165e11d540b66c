"""Emitted C compiles without a warning and multiplies by the dense matrix."""

import ctypes
import os
import subprocess

import numpy as np
import pytest
from reference import dense, relative_error

import bilinear as bl

STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]


def run(source, folder, dtype, plan, a, v, flags=()):
    (folder / "f.c").write_text(source, encoding="ascii")
    command = [os.environ.get("CC", "cc"), *STRICT, *flags, "-shared", "-fPIC", "-o", "f.so", "f.c"]
    built = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (built.returncode, built.stderr) == (0, "")
    library = ctypes.CDLL(str(folder / "f.so"))
    a, v = np.array(a, dtype), np.array(v, dtype)
    prepared, y = np.ones(plan.rank, dtype), np.ones(plan.shape[0], dtype)
    library.f_prepare(a.ctypes, prepared.ctypes)
    library.f_apply(prepared.ctypes, v.ctypes, y.ctypes)
    return y


def exact_product(plan, a, v):
    return dense(plan.structure, np.array(a, object)) @ np.array(v, object)


def test_against_the_definition(plan, data, modulus, tmp_path):
    a, v = data
    if modulus:
        dtype = np.uint32 if modulus < 2**32 else np.uint64
        y = run(plan.emit("c"), tmp_path, dtype, plan, a, v)
        assert y.tolist() == (exact_product(plan, a, v) % modulus).tolist()
    else:
        y = run(plan.emit("c"), tmp_path, complex if plan.field == "complex" else float, plan, a, v)
        assert relative_error(y, dense(plan.structure, np.array(a) * 1.0) @ v) < 1e-12


@pytest.mark.parametrize(("field", "dtype"), [("real", np.float32), ("complex", np.complex64)])
def test_single_precision_never_widens(field, dtype, tmp_path):
    plan = bl.compile("circulant(12) * winograd(2, 3)", field)
    a, v = (np.random.default_rng(n).normal(size=n) for n in (36, 48))
    source = plan.emit("c", precision="float")
    y = run(source, tmp_path, dtype, plan, a, v, ["-Wdouble-promotion", "-O1"])
    assert "double" not in source
    assert relative_error(y, dense(plan.structure, a) @ v) < 1e-5


@pytest.mark.parametrize("p", [2**32 + 15, 2**64 - 2**32 + 1, 2**64 - 59])
def test_wide_residues_without_a_128_bit_type(p, tmp_path):
    plan = bl.compile("toeplitz(4)", f"GF({p})")
    a, v = [p - 1 - k * k for k in range(7)], [p - 1, p // 2, 0, p // 3]
    y = run(plan.emit("c"), tmp_path, np.uint64, plan, a, v, ["-U__SIZEOF_INT128__", "-O2"])
    assert y.tolist() == (exact_product(plan, a, v) % p).tolist()


def test_the_ring_of_ml_kem(tmp_path):
    plan = bl.compile("circulant(256, f=-1)", "GF(3329)")
    a, v = np.random.default_rng(0).integers(3329, size=(2, 256))
    full = np.append(np.convolve(a, v), 0)
    y = run(plan.emit("c"), tmp_path, np.uint32, plan, a, v)
    assert y.tolist() == ((full[:256] - full[256:]) % 3329).tolist()


def test_two_files_join_into_one(tmp_path):
    plans = {"f": bl.compile("toeplitz(2)", "GF(7)"), "g": bl.compile("toeplitz(2)", "GF(11)")}
    source = "".join(plan.emit("c", name) for name, plan in plans.items())
    assert run(source, tmp_path, np.uint32, plans["f"], [1, 2, 3], [4, 5]).tolist() == [6, 1]


def test_real_plans_hold_no_complex_number():
    assert "complex" not in bl.compile("circulant(9)", "real").emit("c")


def test_a_prime_beyond_64_bits_is_refused():
    with pytest.raises(ValueError, match=r'needs 65 bits .* limit is 64\. Emit "python"'):
        bl.compile("toeplitz(2)", f"GF({2**64 + 13})").emit("c")


def test_a_constant_beyond_the_precision_is_refused():
    plan = bl.compile("toeplitz(2)", "rational", points=(1, 10**60))
    assert "e+60" in plan.emit("c") or "e-60" in plan.emit("c")
    with pytest.raises(ValueError, match="outside the range of float"):
        plan.emit("c", precision="float")
