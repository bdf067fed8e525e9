# Each target first makes .venv and installs what it needs there.
PYTHON ?= python3
BIN := .venv/bin

# Pinned, since pip would otherwise take the newest build, with several GB of CUDA.
TORCH ?= torch==2.13.0
AVX2 := NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx,+avx2,+fma,+bmi,+bmi2,+popcnt
NEEDS := pyproject.toml core/pyproject.toml $(wildcard requirements/*.txt)

.PHONY: demo test test-long test-avx2 test-core test-torch lint docs paper experiments benchmarks wheel

demo: .venv/.base
	$(BIN)/sbps demo

test: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not long"

test-long: .venv/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m long

test-avx2: .venv/.dev
	$(AVX2) $(BIN)/pytest -n 2 -m "not long" tests/base tests/channels tests/codes tests/matchers \
		tests/shapers tests/links --ignore tests/codes/test_against_sionna.py

test-core: .venv-core/.ready
	.venv-core/bin/pytest -n 2 tests/core tests/links tests/designer/test_design.py -m "not long"

# Run eagerly, the two trainings that this leaves out take many minutes. Keras runs them.
test-torch: .venv-torch/.ready
	.venv-torch/bin/pytest -n 2 tests/torch tests/learning/either tests/codes/test_tables.py \
		sbps_sionna/torch -k "not into_a_coded_link and not neural_receiver"

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/sphinx-build -q -W --keep-going -E docs build/html

# ARGS=--quick runs small sizes and leaves the docs alone.
paper: .venv/.base
	$(BIN)/python -m experiments.paper $(ARGS)

EXPERIMENTS := joint_parts nr_gains families ldpc_rates channel_gains amplifier decoder_loss ldpc_decoders \
	design_accuracy designer_rule fading comparison rival_shapers sphere_saving precoded_checks limit_distance plane \
	receivers fiber selection standard_codes long_limit published_rates

# Quick runs time nothing and write no page, so two of them share the machine.
experiments: .venv/.base
	printf '%s\n' $(EXPERIMENTS) | xargs -P $(if $(findstring --quick,$(ARGS)),2,1) -I NAME \
		$(BIN)/python -m experiments.NAME $(ARGS)

benchmarks: .venv/.dev .venv-torch/.ready
	set -e; for name in decoders runner matchers keras_speed long_blocks long_lists plane radio fiber selection; do \
		$(BIN)/python -m experiments.benchmarks.$$name $(ARGS); done
	.venv-torch/bin/python -m experiments.benchmarks.sionna2 $(ARGS)

wheel: .venv/.dev
	$(BIN)/python -m build --wheel
	$(BIN)/python -m build --wheel --outdir dist core

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: $(NEEDS) | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/.dev: $(NEEDS) | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[dask,dev]"
	touch $@ .venv/.base

# These two hold sbps-core's dependencies. The tests import the package from the checkout.
.venv-core/.ready: $(NEEDS)
	$(PYTHON) -m venv .venv-core
	.venv-core/bin/pip install --quiet -r requirements/shared.txt -r requirements/test.txt
	touch $@

.venv-torch/.ready: $(NEEDS)
	$(PYTHON) -m venv .venv-torch
	.venv-torch/bin/pip install --quiet "$(TORCH)"
	.venv-torch/bin/pip install --quiet $(foreach name,shared torch test,-r requirements/$(name).txt)
	touch $@
