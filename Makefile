# Each target sets up what it needs in a virtual environment, from the pins in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
# Replications, and Hydra overrides for every simulation, as in ARGS=runner.n_jobs=4.
R = 1000
ARGS =
# Where results go. A run at another R gets a folder of its own, and leaves the published one alone.
RESULTS = results
SUFFIX = $(if $(filter 1000,$(R)),,-R$(R))
PAPER = $(RESULTS)/paper$(SUFFIX)
BEYOND = $(RESULTS)/beyond-paper$(SUFFIX)
REAL = $(RESULTS)/real-panels$(SUFFIX)
BLOCKS = $(RESULTS)/blocks$(SUFFIX)
INTERVALS = $(RESULTS)/intervals$(SUFFIX)
PUBLISHED = $(RESULTS)/published$(SUFFIX)
COUNTS = $(RESULTS)/factor-counts$(SUFFIX)
# The folder of downloaded panels for the measurements and for the tests of publishers' files.
DATA = data
# The tests to run, as in TESTS=tests/reader. Empty means all.
TESTS =
# How many processes share the tests. 0 runs them in pytest's own.
JOBS = auto

BIN = $(VENV)/bin
INSTALL = PYTHON="$(PYTHON)" scripts/tooling/install.sh
TESTING = OPENBLAS_NUM_THREADS=1 FACTORBANDS_DATA="$(DATA)"
PYTEST = -m pytest -q --numprocesses $(JOBS) --maxprocesses 4 --dist worksteal
MEASURE = $(BIN)/python scripts/measurements/measure.py --data $(DATA) --output $(RESULTS)/measured
SIMULATE = $(BIN)/factorbands simulate replications=$(R) $(ARGS)

.PHONY: quick install test test-all lint docs tutorials bench reproduce-paper beyond-paper real-panels
.PHONY: published intervals blocks factor-counts measure fredmd-forecasts real-time tables help
.NOTPARALLEL:

quick: install ## Run a small simulation. This is the default.
	$(BIN)/factorbands simulate experiment=quick output=$(RESULTS)/quick $(ARGS)

help: ## List these targets.
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-17s %s\n", $$1, $$2 }' Makefile
	@echo "Settings such as R=50, DATA=FOLDER and TESTS=tests/reader are explained at the top of the Makefile."

# Figure 4 comes first, as it holds all of Table 2 and shares its subsamples between thresholds.
reproduce-paper: install ## Reproduce the paper's tables and figures.
	$(SIMULATE) --multirun experiment=figure4,table2,table1,figure5 output=$(PAPER)
	$(SIMULATE) experiment=figure2 output=$(PAPER)/thresholds
	$(BIN)/factorbands report $(PAPER) --paper

beyond-paper: install ## Simulate designs that the paper does not try.
	$(SIMULATE) experiment=beyond_paper output=$(BEYOND)
	$(BIN)/factorbands report $(BEYOND) --beyond-paper

published: install ## Reproduce two other published simulation studies.
	$(SIMULATE) --multirun experiment=alessi_barigozzi_capasso,stock_watson output=$(PUBLISHED)
	$(BIN)/factorbands report $(PUBLISHED) --published

real-panels: install ## Check the bands on the five public panels in DATA.
	$(SIMULATE) experiment=real_panels data=$(DATA) output=$(REAL)
	$(BIN)/factorbands report $(REAL) --real-panels
	$(MEASURE) halves

intervals: install ## Simulate the intervals for coefficients and forecasts.
	$(SIMULATE) experiment=intervals output=$(INTERVALS)
	$(SIMULATE) experiment=intervals_harder output=$(INTERVALS)/harder
	$(BIN)/factorbands report $(INTERVALS) --intervals
	$(BIN)/factorbands report $(INTERVALS)/harder --intervals

# These panels are larger, so the experiment has a fifth of the replications.
blocks: install ## Simulate the bands for panels with blocks.
	$(BIN)/factorbands simulate experiment=blocks replications=$$(( ($(R) + 4) / 5 )) $(ARGS) output=$(BLOCKS)
	$(BIN)/factorbands report $(BLOCKS) --output $(BLOCKS)

# A fifth of the replications tells the criteria apart. The second report draws the manual's figure.
factor-counts: install ## Simulate how often each criterion finds the number of factors.
	$(BIN)/factorbands simulate experiment=factor_counts replications=$$(( ($(R) + 4) / 5 )) $(ARGS) output=$(COUNTS)
	$(BIN)/factorbands report $(COUNTS) --scores factor_count_right
	$(BIN)/factorbands report $(COUNTS) --scores factor_count_right --output $(COUNTS)/dominant \
		--where loading_low=0.5 structure=toeplitz error_ar=0 \
		--estimators $(foreach name,ic_p2 eigenvalue_ratio edge_distribution recommended,"PC (factors=$(name))=$(name)")

fredmd-forecasts: install ## Backtest forecasts from the FRED-MD file in DATA.
	$(MEASURE) fredmd_forecasts

real-time: install ## Nowcast US growth from FRED-MD's vintages, and on Hopp's benchmark, in DATA.
	$(MEASURE) real_time_nowcasts spring_2020 new_york_files nowcast_benchmark

# PARTS=nowcasts runs one of them. `scripts/measurements/measure.py --help` lists them all.
measure: $(VENV)/.dev ## Measure the manual's other figures, or those in PARTS.
	$(MEASURE) $(PARTS)

test: $(VENV)/.dev ## Run the tests, or those in TESTS, with only a sample of the slow ones.
	$(TESTING) $(BIN)/python $(PYTEST) -m "not thorough" $(TESTS)

test-all: $(VENV)/.dev ## Run every case of every test, or of those in TESTS.
	$(TESTING) $(BIN)/python $(PYTEST) $(TESTS)

lint: $(VENV)/.dev ## Check the style, the types and the imports.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo --no-cache
	$(BIN)/mypy

docs: $(VENV)/.dev ## Build the manual in build/site.
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

tutorials: install ## Run the tutorials, and write their output into the pages.
	$(BIN)/python scripts/tooling/tutorials.py

tables: install ## Write the tables of figures in the README and the manual from results.
	$(BIN)/python scripts/tooling/evidence_tables.py

bench: install ## Measure speed and memory, or only the benchmarks in PARTS.
	$(BIN)/python scripts/benchmarks/benchmark.py $(PARTS)

install: $(VENV)/.run ## Install the package in a virtual environment.

$(VENV)/.run: pyproject.toml constraints.txt
	$(INSTALL) $(VENV) -c constraints.txt --editable ".[fast]"
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt
	$(INSTALL) $(VENV) -c constraints.txt --editable ".[fast,dask,launchers,r,docs,dev]"
	touch $@ $(VENV)/.run
