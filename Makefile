# Needs Python 3.11 or later and Rust. Each target makes the virtual environment that it uses.
PYTHON ?= python3
PROFILE := release
DEV := .venv
RUN := .venv-run
EXTRAS := plot,pandas,dask,testing,simopt
IN_DEV := . $(DEV)/bin/activate &&
# Few of the installed modules are ever imported, so byte-compile them on first use.
export PIP_COMPILE := 0
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-rust test-python develop lint lint-python lint-rust check-wheel site docs clean

# Solve the inventory problem with the package installed as a user would have it.
run:
	test -x $(RUN)/bin/pip || $(PYTHON) -m venv $(RUN)
	$(RUN)/bin/pip install --quiet .
	$(RUN)/bin/simcompass inventory --seed 1

test: test-rust test-python

# The tests share their dependencies' build with the extension. Only this crate is built anew, with checks.
OWN := --config profile.quick.package.simcompass
CHECKED := --locked --profile quick $(OWN).overflow-checks=true $(OWN).debug-assertions=true
test-rust:
	cargo test --lib $(CHECKED) $(OWN).opt-level=1
	cargo test --doc $(CHECKED) $(OWN).opt-level=0

test-python: PROFILE := quick
test-python: develop
	$(IN_DEV) pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# Compile the extension, write its type stub, and install the package, editable, with every extra.
develop: $(DEV)/ready
	$(IN_DEV) maturin develop --profile $(PROFILE) --locked --quiet --generate-stubs --extras $(EXTRAS)

lint: lint-python lint-rust

lint-python: develop
	$(IN_DEV) ruff check .
	$(IN_DEV) ruff format --check .
	$(IN_DEV) mypy --strict python
	$(IN_DEV) lint-imports --no-cache

lint-rust:
	cargo fmt --check
	PYO3_PYTHON=$(PYTHON) cargo clippy --locked --all-targets --all-features -- -D warnings

check-wheel: develop
	rm -rf dist
	$(IN_DEV) maturin build --profile $(PROFILE) --locked --quiet --generate-stubs --out dist
	PYTHON=$(PYTHON) .ci/check-install dist/*.whl
	PYTHON=$(PYTHON) .ci/check-install dist/*.whl --oldest

site: develop
	$(IN_DEV) mkdocs build --strict

# Refresh the outputs shown in the docs, and the README's picture.
docs: develop
	$(IN_DEV) UPDATE_DOCS=1 pytest -q tests/test_docs.py -k examples
	$(IN_DEV) python benches/picture.py

clean:
	rm -rf $(DEV) $(RUN) dist site target python/simcompass/_core.*

# Dependency groups need pip 25.1.
$(DEV)/ready: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/pip install --quiet "pip>=25.1"
	$(DEV)/bin/pip install --quiet --group dev
	touch $@
