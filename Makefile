# Every target makes the environment that it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml setup.py $(wildcard bilinear/runtime/kernel/*)

.PHONY: demo test lint clean

demo: $(VENV)/has-examples
	$(BIN)/python examples/demo.py

# The whole suite on the native kernel, then what the kernel touches without it.
test: $(VENV)/has-test $(VENV)/has-cpu-torch
	$(BIN)/python -m pytest -q -n 2
	BILINEAR_KERNEL=none $(BIN)/python -m pytest -q -n 2 -m kernel

lint: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf $(VENV) build dist out *.egg-info bilinear/runtime/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# has-EXTRA: the package with that extra, installed in place.
$(VENV)/has-%: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@

$(VENV)/has-cpu-torch: | $(BIN)/python
	$(BIN)/python -m pip install -q torch==2.13.0
	touch $@
