import sys

import pytest

import bilinear as bl


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    for name in ["matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match=r'pip install "bilinear\[plot\]"'):
        bl.compile("toeplitz(2)").plot()
