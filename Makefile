# Every target makes its own environment and compiles the extensions. docs/contributing.rst describes them.
PYTHON ?= python3
OLDEST_PYTHON ?= python3.11
NEWEST_PYTHON ?= python3.13
VENV ?= .venv
EXTRAS ?= test,lint,docs
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
SCRIPT := $(ONE_THREAD) PYTHONPATH=tests $(BIN)/python
COMPILED := $(shell find zastats -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
LOWEST = $(shell $(OLDEST_PYTHON) -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'])" | sed 's/>=/==/g')
# Releases of the same age as those, where the newest no longer work with them.
CONTEMPORARIES := pyparsing==3.1.1 python-dateutil==2.8.2

.PHONY: install demo test test-versions lint docs notebooks check-notebooks dist check-dist
.PHONY: bench recovery table2 size-power carparts rounding league clean

install: $(VENV)/built

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) --upgrade pip "setuptools>=77" "Cython>=3.0"
	$(PIP) --no-build-isolation --editable ".[$(EXTRAS)]" $(PINS)
	touch $@ $(VENV)/built

$(VENV)/built: $(VENV)/installed setup.py $(COMPILED)
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

demo: install
	$(BIN)/python -m zastats

test: install
	$(ONE_THREAD) $(BIN)/python -m pytest -n 2 -q -rs

test-versions:
	$(MAKE) test VENV=.venv-oldest EXTRAS=test PYTHON=$(OLDEST_PYTHON) PINS="$(LOWEST) $(CONTEMPORARIES)"
	$(MAKE) test VENV=.venv-newest EXTRAS=test PYTHON=$(NEWEST_PYTHON)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter %.pyx %.pxd,$(COMPILED))
	$(BIN)/mypy

docs: install
	$(BIN)/sphinx-build --quiet --fail-on-warning --builder html docs docs/_build

notebooks: install
	PATH="$(abspath $(BIN)):$$PATH" $(SCRIPT) notebooks/run.py --write
	$(SCRIPT) docs/readme_figure.py

check-notebooks: install
	PATH="$(abspath $(BIN)):$$PATH" $(SCRIPT) notebooks/run.py

dist: install
	$(PIP) build
	rm -rf dist
	$(BIN)/python -m build

check-dist: dist
	set -e; for source in "$(CURDIR)"/dist/*.whl "$(CURDIR)"/dist/*.tar.gz "git+file://$(CURDIR)"; do \
		place=$$(mktemp -d); $(PYTHON) -m venv $$place; \
		(cd $$place && bin/python -m pip install --quiet "$$source" && \
			bin/python -m doctest -o NORMALIZE_WHITESPACE "$(CURDIR)/README.rst"); \
		rm -rf $$place; echo "The README's example runs from $$source"; \
	done

bench: install
	$(PIP) "scivol>=0.3"
	$(SCRIPT) benchmarks/run.py

recovery table2 carparts rounding league: install
	$(SCRIPT) benchmarks/$@.py

size-power: install
	$(SCRIPT) benchmarks/size_power.py

clean:
	rm -rf .venv .venv-* build dist docs/_build *.egg-info
	find zastats -name '*.so' -delete
