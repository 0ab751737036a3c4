# Each target sets up what it needs: a virtual environment, and the extension whenever the Rust code has changed.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
RUST_SOURCES := Cargo.toml Cargo.lock $(shell find src -name '*.rs')
EXTENSION := python/chargebench/_core.abi3.so
# The benchmarks time the build that users get. Everything else uses the one that compiles fastest.
PROFILE ?= $(if $(filter bench,$(MAKECMDGOALS)),release,quick)
BUILT := $(VENV)/.built-$(PROFILE)
LOWEST := $(VENV)/lowest

export VIRTUAL_ENV := $(CURDIR)/$(VENV)
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python
unexport CONDA_PREFIX

# Installs $(1) into an empty environment outside the checkout, and tries it there.
check_install = folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && unset VIRTUAL_ENV PYO3_PYTHON && \
	$(PYTHON) -m venv "$$folder" && "$$folder/bin/pip" install --quiet --disable-pip-version-check $(1) && \
	"$$folder/bin/python" -I .ci/check_install.py

.PHONY: build demo look test regressions test-lowest search boards lint format notebooks validation bench ngspice crosscheck wheel check-wheel check-sdist check-git clean

build: $(BUILT)

demo: build
	$(BIN)/python examples/solar_node.py

# Saves the demo's report as a browser shows it, in build/. It needs Debian's `chromium`.
look: demo
	$(BIN)/python .ci/look_at_report.py build/solar_node.html

test: build
	cargo test --locked --quiet
	$(BIN)/python -m pytest --quiet --numprocesses 2 -m 'not regression'

regressions: build
	$(BIN)/python -m pytest --quiet --numprocesses 2 -m regression

# Runs the tests with the lowest version of each dependency that pyproject.toml allows, apart from those that test only
# the Rust code or the docs. Deprecations are ignored, since old libraries raise them in their own newer dependencies.
test-lowest: LEFT_OUT := chips solver docs api/test_layers.py api/test_out_of_memory.py components/test_enclosure.py
test-lowest: build $(LOWEST)/.installed
	PYTHONPATH=$(CURDIR)/python $(LOWEST)/bin/python -m pytest --quiet --numprocesses 2 -m 'not regression' \
		-W ignore::DeprecationWarning $(addprefix --ignore tests/,$(LEFT_OUT))

# Looks for circuits that break the solver's guarantees: `make search SEEDS=50 CHIPS="BQ25504 BQ24650" BUDGET=1000000`.
# BUDGET is the number of steps that one run with `resolve=True` may take. The second part runs even if the first fails.
search: SEEDS ?= 1000
search: build
	status=0; \
	CHARGEBENCH_SEEDS=$(SEEDS) $(BIN)/python -m pytest --quiet tests/solver/test_guarantees.py \
		$(if $(CHIPS),-k '$(subst $() , or ,$(strip $(CHIPS)))') || status=1; \
	PYTHONPATH=tests/support $(BIN)/python tests/solver/search.py --count $(SEEDS) \
		$(if $(CHIPS),--chips $(CHIPS)) $(if $(BUDGET),--budget $(BUDGET)) || status=1; \
	exit $$status

# Counts how often `compare` names the one hidden change of a seeded board: `make boards FIRST=0 COUNT=12`.
boards: FIRST ?= 70000
boards: COUNT ?= 100
boards: build
	PYTHONPATH=tests/support $(BIN)/python tests/bench/count_boards.py $(FIRST) $(COUNT)

lint: build
	cargo fmt --check
	cargo clippy --locked --quiet --all-targets --all-features -- --deny warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --mypy-config-file pyproject.toml chargebench._core

format: build
	cargo fmt
	$(BIN)/ruff check --select I --fix
	$(BIN)/ruff format

notebooks: build
	$(BIN)/python notebooks/refresh.py
	$(BIN)/python docs/draw_readme.py

validation: notebooks
	PYTHONPATH=tests/support $(BIN)/python notebooks/validation.py

bench: build ngspice $(VENV)/.bench $(VENV)/.shepherd $(VENV)/.crosscheck
	$(BIN)/python -m benches $(ONLY)

ngspice:
	@command -v ngspice >/dev/null || { echo 'Install ngspice: `apt-get install ngspice` or `brew install ngspice`'; exit 1; }

crosscheck: build ngspice $(VENV)/.crosscheck
	PYTHONPATH=examples $(BIN)/python -m crosscheck

wheel: $(BIN)/maturin
	rm -f dist/*.whl
	$(BIN)/maturin build --release --locked --quiet --out dist

check-wheel: wheel
	$(call check_install,dist/*.whl)

check-sdist: $(BIN)/maturin
	rm -f dist/*.tar.gz
	$(BIN)/maturin sdist --out dist
	$(call check_install,dist/*.tar.gz)

# It installs the last commit, without what has changed since.
check-git:
	$(call check_install,'git+file://$(CURDIR)')

clean:
	rm -rf $(VENV) target build dist $(EXTENSION)

$(BIN)/maturin:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check 'maturin>=1.9,<2'

$(BUILT): $(RUST_SOURCES) pyproject.toml $(BIN)/maturin
	rm -f $(VENV)/.built-*
	PIP_QUIET=1 $(BIN)/maturin develop --profile $(PROFILE) --locked --quiet --extras dev
	touch $@

# pyarrow is for the test of Parquet files, in a version that accepts numpy 1.
$(LOWEST)/.installed: pyproject.toml .ci/lowest_versions.py | $(BIN)/maturin
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest_versions.py > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check --no-compile --only-binary :all: \
		--requirement $(LOWEST)/requirements.txt pytest pytest-xdist ipykernel ipywidgets 'pyarrow==17.*'
	touch $@

$(VENV)/.bench: $(BIN)/maturin
	$(BIN)/pip install --quiet --disable-pip-version-check numba
	touch $@

$(VENV)/.shepherd: $(BIN)/maturin
	$(BIN)/pip install --quiet --disable-pip-version-check 'shepherd-core==2026.10.*'
	touch $@

$(VENV)/.crosscheck: $(BIN)/maturin
	$(BIN)/pip install --quiet --disable-pip-version-check 'pybamm==26.12.*'
	touch $@
