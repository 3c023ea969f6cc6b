# Each target installs what it needs into $(VENV). docs/contributing.rst describes them.
PYTHON ?= python3
OLDEST_PYTHON ?= python3.11
NEWEST_PYTHON ?= python3.13
VENV ?= .venv
CLANG ?= clang
AARCH64_CC ?= aarch64-linux-gnu-gcc
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
SCRIPT := $(ONE_THREAD) PYTHONPATH=tests $(BIN)/python
PYTEST := $(ONE_THREAD) $(BIN)/python -m pytest -n 2 -q -rs
HEADERS = $(shell $(BIN)/python -c "import sysconfig; print(sysconfig.get_path('include'))")
LISTED = $(shell $(PYTHON) -c "import shlex, tomllib; print(shlex.join(tomllib.load(open('pyproject.toml', 'rb'))$(1)))")
NEEDS = command -v $(1) > /dev/null || { echo "$(1) is missing. On Debian: apt-get install $(2)"; exit 1; }
# Another compiler or Python must not touch the extensions that are built in place here.
IN_A_COPY = set -e; place=$$(mktemp -d); trap 'rm -rf "$$place"' EXIT; \
	git ls-files -z --cached --others --exclude-standard | xargs -0 tar -cf - | tar -xf - -C "$$place"; \
	$(MAKE) -C "$$place" VENV=.venv $(1)
COMPILED := $(shell find zastats -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
LOWEST = $(shell $(OLDEST_PYTHON) -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'])" | sed 's/>=/==/g')
# Releases of the same age as those, where the newest no longer work with them.
CONTEMPORARIES := pyparsing==3.1.1 python-dateutil==2.8.2

.PHONY: test test-slow test-versions test-oldest test-newest test-clang test-aarch64
.PHONY: install demo lint docs notebooks check-notebooks dist check-dist
.PHONY: bench recovery table2 size-power carparts rounding league choices clean

# In this order make sees that a fresh installation has already compiled the extensions.
install: $(VENV)/installed $(VENV)/built

# The package and what it needs to run. The extensions are compiled here, and again only when their sources change.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) $(call LISTED,['build-system']['requires'])
	$(PIP) --no-build-isolation --editable . $(PINS)
	touch $@ $(VENV)/built

$(VENV)/built: setup.py $(COMPILED)
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

# One of the extras in pyproject.toml, without building the package again.
$(VENV)/extra-%: $(VENV)/installed
	$(PIP) $(call LISTED,['project']['optional-dependencies']['$*']) $(PINS)
	touch $@

demo: install
	$(BIN)/python -m zastats

test: install $(VENV)/extra-test
	$(PYTEST) -m "not slow"

test-slow: install $(VENV)/extra-test
	$(PYTEST) -m slow

test-versions: test-oldest test-newest test-clang test-aarch64

test-oldest:
	$(call IN_A_COPY,test PYTHON=$(OLDEST_PYTHON) PINS="$(LOWEST) $(CONTEMPORARIES)")

test-newest:
	$(call IN_A_COPY,test PYTHON=$(NEWEST_PYTHON))

test-clang:
	@$(call NEEDS,$(CLANG),clang)
	$(call IN_A_COPY,test CC=$(CLANG) LDSHARED="$(CLANG) -shared")

# Compiles without linking. Python's headers describe any 64-bit Linux well enough for that.
test-aarch64: install
	@$(call NEEDS,$(AARCH64_CC),gcc-aarch64-linux-gnu)
	$(BIN)/python setup.py --quiet --version > /dev/null
	set -e; for source in $$(find build/cython -name '*.c'); do echo $$source; \
		$(AARCH64_CC) -c -O3 -fopenmp-simd -Werror=implicit-function-declaration -I. -I$(HEADERS) $$source -o /dev/null; done

lint: $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter %.pyx %.pxd,$(COMPILED))
	$(BIN)/mypy

docs: install $(VENV)/extra-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --builder html docs docs/_build

notebooks: install $(VENV)/extra-docs
	PATH="$(abspath $(BIN)):$$PATH" $(SCRIPT) notebooks/run.py --write
	$(SCRIPT) docs/readme_figure.py

check-notebooks: install $(VENV)/extra-docs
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

bench: install $(VENV)/extra-test
	$(PIP) "scivol>=0.3"
	$(SCRIPT) benchmarks/run.py

recovery table2 carparts rounding league choices: install $(VENV)/extra-test
	$(SCRIPT) benchmarks/$@.py

size-power: install $(VENV)/extra-test
	$(SCRIPT) benchmarks/size_power.py

clean:
	rm -rf .venv .venv-* build dist docs/_build *.egg-info
	find zastats -name '*.so' -delete
