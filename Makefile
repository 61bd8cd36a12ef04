PYTHON ?= python3
BIN = .venv/bin
PYTEST = $(BIN)/python -m pytest -n 2 --dist loadfile
EXPERIMENTS = paper real_site ablation readings generations encoding benchmarks default own_main simulator tuned

.PHONY: paper test test-slow test-all lint docs results

# SCOOP's launcher exits with 0 whatever happens, so the script leaves a mark when all has gone well.
paper: .venv/installed
	@rm -f results/paper/done
	$(BIN)/python -m scoop experiments/paper.py --done results/paper/done
	@test -e results/paper/done || { echo "The paper's study did not finish." >&2; exit 1; }

test: .venv/dev
	$(PYTEST) -m "not slow"

test-slow: .venv/dev
	$(PYTEST) -m slow

test-all: .venv/dev
	$(PYTEST)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/docs
	$(BIN)/mkdocs build --strict

# Runs write to results/NAME, which git ignores. .gitignore says which files of a snapshot are tracked.
results: $(EXPERIMENTS:%=snapshot-%)
	cd results/snapshots && cp paper/figures/fronts.png ablation/figures/effects.png \
		benchmarks/figures/critical_difference_igd_plus.png own_main/figures/convergence.png ../../docs/figures

snapshot-paper: FLAGS = --seeds 30
snapshot-%: .venv/pymoo
	$(BIN)/python experiments/$*.py $(FLAGS)
	rm -rf results/snapshots/$*
	mkdir -p results/snapshots/$*
	cd results/$* && cp -R manifest.json *.csv figures tables ../snapshots/$*

.venv/installed: setup.cfg
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev .venv/docs .venv/pymoo: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[$(@F)]'
	touch $@
