# Each target first sets up .venv, with nothing but Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
PORT ?= 8080
BIN := $(VENV)/bin
BUILT := $(VENV)/built/bin

.PHONY: demo live test test-slow test-lowest test-conda test-built built lint figures benchmarks search soak bugs fuzz compose

demo: $(VENV)/.installed  ## The paper's experiment: 20 processes on UDP, with 80% of packets lost
	$(BIN)/wblaunch run configs/paper-drops.yaml

live: $(VENV)/.installed  ## Live agents that follow runs/live.yaml, a copy for you to edit, and their page
	@mkdir -p runs && { test -e runs/live.yaml || cp configs/live.yaml runs/live.yaml; }
	$(BIN)/wblaunch live runs/live.yaml --http $(PORT)

test: $(VENV)/.installed-dev  ## The quick tests. test-built takes their seeded simulations to more seeds
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal --scenarios=30

test-slow: $(VENV)/.installed-dev  ## The tests that wait on real time, real processes or a browser
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'slow and not docker'

test-lowest:  ## The demo, its report, and the tests that lean on libraries, on the oldest that we allow
	PYTHON=$(PYTHON) .ci/lowest

test-conda:  ## What starts processes, on conda-forge's Python, which lacks some of POSIX. It needs micromamba
	.ci/conda

test-built: built $(VENV)/.installed  ## The compiled protocol passes the tests, and agrees with the source
	.ci/built $(BUILT) $(BIN)

built:  ## A second install, made as users make theirs, and so compiled if it can be
	$(PYTHON) -m venv $(VENV)/built
	$(BUILT)/pip install --quiet '.[dev]'

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

figures: $(VENV)/.installed  ## Redraws the paper's two experiments in figures/
	for name in paper-delays paper-drops; do \
	  $(BIN)/wblaunch simulate configs/$$name.yaml && \
	  $(BIN)/wblaunch report --out figures/$$name.html || exit; \
	done

benchmarks: built  ## NETWORKS names files to measure instead of generated ones
	$(BUILT)/python -m benchmarks $(NETWORKS)

search: $(VENV)/.installed  ## Every schedule of a few faults on small networks, as far as SECONDS allow
	$(BIN)/python -m evidence search $(if $(SECONDS),--seconds $(SECONDS))

soak: $(VENV)/.installed  ## Seeded schedules for SECONDS; also SEEDS=0:100000 and WEIGHTS="live=1 priced=2"
	$(BIN)/python -m evidence soak $(if $(SECONDS),--seconds $(SECONDS)) $(if $(SEEDS),--seeds $(SEEDS)) $(addprefix --weight ,$(WEIGHTS))

bugs: $(VENV)/.installed  ## Plants bugs in a copy of the protocol, and names the check that catches each
	$(BIN)/python -m evidence bugs $(if $(SECONDS),--seconds $(SECONDS))

fuzz: $(VENV)/.installed-dev  ## Damaged files, packets and requests: TIMES as many as in test-slow, and new ones
	$(BIN)/pytest -q -n auto -m slow --timeout 0 --fuzz $(or $(TIMES),20) tests/fuzz

compose: $(VENV)/.installed  ## Writes the Dockerfile and the compose files again, from their templates
	$(BIN)/wblaunch compose configs/paper-drops.yaml --in-checkout --out . --force

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@
