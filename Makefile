PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

# The tests start many processes; without cached bytecode each one compiles the product again.
unexport PYTHONDONTWRITEBYTECODE

PEERS := .cache/peers
BESIDE_PEERS := centrifugal_point network transient
LONGEST := capacity fleet
BENCHMARKS ?= $(filter-out $(LONGEST),$(basename $(notdir $(wildcard benchmarks/*.py)))) $(LONGEST)

.PHONY: demo test test-long lint mutate bench pictures

demo: .venv/product
	exec $(BIN)/crosshead demo --port $(PORT)

test: .venv/tools
	$(BIN)/python tests/prepare.py
	$(BIN)/pytest --numprocesses 4 -m "not long"

test-long: .venv/tools
	$(BIN)/python tests/prepare.py
	$(BIN)/pytest --numprocesses 4 -m long

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

mutate: .venv/tools
	$(INSTALL) --editable ".[mutate]"
	rm -rf .cache/mutants
	$(BIN)/mutmut run
	$(BIN)/mutmut results

bench: .venv/tools $(if $(filter $(BESIDE_PEERS),$(BENCHMARKS)),$(PEERS)/ready)
	@for name in $(BENCHMARKS); do \
	  case " $(BESIDE_PEERS) " in *" $$name "*) python=$(PEERS)/bin/python;; *) python=$(BIN)/python;; esac; \
	  echo; echo "== $$name"; OPENBLAS_NUM_THREADS=1 $$python -m benchmarks.$$name || exit; \
	done

pictures: .venv/tools
	$(BIN)/python -m docs.pictures

# The programs that benchmarks compare with stay out of the product's own environment.
$(PEERS)/ready:
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet pyaga8 ccp-performance==0.4.1 pandapipes==0.16.0 SolMuseum==0.3.2 numba
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/product
