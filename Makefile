PYTHON ?= python3
BIN := .venv/bin
PAGE := _build/html/index.html
SOURCES := _config.yml _toc.yml $(shell find book lifetime_sym widgets -type f -not -name '*.pyc')
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book test least lint lab bench sweep clean

book: $(PAGE)
	@echo "Open file://$(CURDIR)/$(PAGE)"

test: .venv/.test $(PAGE)
	$(BIN)/pytest -n auto

# The package's own tests, on the least version of each dependency that it declares.
least: .venv/least/.installed
	.venv/least/bin/pytest -n auto $(or $(ONLY),--ignore tests/book)

.venv/least/.installed: pyproject.toml .ci/least.py | $(BIN)/python
	$(PYTHON) -m venv .venv/least
	$(PYTHON) .ci/least.py > .venv/least/pins.txt
	.venv/least/bin/python -m pip install --quiet -r .venv/least/pins.txt --editable . pytest pytest-xdist hypothesis lifelines
	touch $@

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: .venv/.lab
	$(BIN)/python book/_ext/course.py notebooks
	$(BIN)/jupyter lab --notebook-dir notebooks notebooks/tour.ipynb

bench: .venv/.bench
	$(BIN)/python tests/benchmarks/run.py $(ONLY)

# Random compositions against an independent oracle. The seeds are fresh unless SEED gives the first.
sweep: .venv/.test
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python -m sweep.run --laws $(or $(LAWS),1000) $(if $(SEED),--seed $(SEED)) $(OPTIONS)

clean:
	rm -rf _build

# Sphinx does not know that a page depends on the library, so any change rebuilds them all.
$(PAGE): .venv/.book $(SOURCES)
	rm -rf _build
	$(BIN)/jupyter-book build -W --keep-going . || { rm -f $(PAGE); exit 1; }

$(BIN)/python:
	$(PYTHON) -m venv .venv

.PRECIOUS: .venv/.%
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
