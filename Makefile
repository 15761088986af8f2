PYTHON ?= python3
VENV ?= .venv
RUN := $(VENV)/bin/python -m
SWEEP ?= sweeps/b2vit_demo.yaml
# More arguments for the target's command, such as ARGS='--executor Processes'.
ARGS ?=
COMPARED := --source.n_patients 6 --source.n_channels 4 --source.n_seizures 3 \
	--source.hours_between 3.5 --out runs/compare --executor Processes

# The tests start dozens of processes, each of which would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-oldest test-settings test-slurm lint docs sweep compare bench bench-device

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(RUN) pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(RUN) seizure_lightning.fit --config experiments/b2vit_demo.yaml $(ARGS)

test: install
	$(RUN) pytest --numprocesses 2 --dist worksteal $(ARGS)

test-settings: install
	$(RUN) pytest --numprocesses 2 -m 'not slurm' tests/experiment/test_never_stale.py $(ARGS)

# The lowest versions that pyproject.toml allows, torch aside. CI does not run this.
$(VENV)-oldest/.installed: pyproject.toml constraints.txt tests/oldest.py
	$(PYTHON) -m venv $(@D)
	$(PYTHON) tests/oldest.py > $(@D)/constraints.txt
	$(@D)/bin/python -m pip install --quiet --constraint $(@D)/constraints.txt --editable ".[dev]"
	touch $@

test-oldest: $(VENV)-oldest/.installed
	$(VENV)-oldest/bin/python -m pytest --numprocesses 2 --dist worksteal $(ARGS)

test-slurm: install
	tests/slurm/with_cluster.sh $(RUN) pytest -m slurm tests/slurm $(ARGS)

lint: install
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(VENV)/bin/lint-imports

docs: install
	$(RUN) manual
	$(RUN) mkdocs build --strict

sweep: install
	$(RUN) seizure_lightning.sweep --config $(SWEEP) $(ARGS)

compare: install
	$(RUN) seizure_lightning.fit --config b2vit_demo $(COMPARED)
	$(RUN) seizure_lightning.fit --config set_transformer_demo $(COMPARED) --channel_selection.enabled false
	$(RUN) seizure_lightning.fit --config logistic_demo $(COMPARED)
	$(RUN) seizure_lightning.compare runs/compare/* --out comparison $(ARGS)

# braindecode, one of the baselines, needs another torch and so has its own environment.
$(VENV)-braindecode/.installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet torch==2.14.1 braindecode
	touch $@

bench: install $(VENV)-braindecode/.installed
	$(RUN) benchmarks --braindecode $(VENV)-braindecode/bin/python $(ARGS)

bench-device: install
	$(RUN) benchmarks.device $(ARGS)
