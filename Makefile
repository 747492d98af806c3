PYTHON ?= python3
BIN := .venv/bin
FAMILIES := $(notdir $(basename $(wildcard derive/families/*.toml)))
SHEETS := $(FAMILIES:%=build/formulas/%.txt)

.PHONY: all derive generate verify errata handbook manual test lint $(SHEETS)
.DELETE_ON_ERROR:

# In this order, because verify checks the generated code too.
all: .venv/ready
	@$(MAKE) --no-print-directory -j2 derive
	@$(MAKE) --no-print-directory generate
	@$(MAKE) --no-print-directory verify
	@echo "Done. The formulas are in build/formulas/, the code in generated/, the command in $(BIN)/."

.venv/ready: pyproject.toml constraints.txt
	@echo "Building the environment in .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@

derive: $(SHEETS)

# The Cauchy distribution has no L-moments until both tails are trimmed.
build/formulas/cauchy.txt: TRIM = --trim 1,1

$(SHEETS): build/formulas/%.txt: .venv/ready
	@mkdir -p $(@D)
	@$(BIN)/lmomforge derive $* --steps $(TRIM) > $@
	@echo "derived $*"

generate verify: .venv/ready
	@$(BIN)/lmomforge $@

errata: .venv/ready
	$(BIN)/lmomforge audit --markdown docs/errata.md > /dev/null

handbook: .venv/ready
	$(BIN)/python docs/tools/handbook.py

manual: .venv/ready
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/manual
	@echo "Open build/manual/index.html"

test: .venv/ready
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports
	$(BIN)/lmomforge generate --check
