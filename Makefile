PYTHON ?= python3
BIN = .venv/bin

.PHONY: paper test lint results

paper: .venv/installed
	$(BIN)/python -m scoop experiments/paper.py
	@# SCOOP's launcher exits 0 whatever happens.
	@grep -q '"status": "complete"' results/paper/manifest.json

test: .venv/tools
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

results: .venv/installed
	for name in paper real_site ablation readings generations benchmarks default; do \
		$(BIN)/python experiments/$$name.py || exit 1; \
	done

.venv/installed: setup.cfg
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/tools: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
