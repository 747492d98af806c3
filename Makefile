PYTHON ?= python3
BIN := .venv/bin
CORES := $(shell getconf _NPROCESSORS_ONLN)
FAMILIES := $(notdir $(basename $(wildcard derive/families/*.toml)))
SHEETS := $(FAMILIES:%=build/formulas/%.txt)
SOURCES := $(shell find derive verify lmomforge -name '*.py' -o -name '*.toml' -o -name '*.jinja')
CODE := $(wildcard generated/*.py)
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e
# Where Python is told to write no bytecode, each of many processes would compile the sources anew.
COMPILE := $(BIN)/python -m compileall -q derive generated verify lmomforge

.PHONY: all derive generate verify errata handbook manual test lint
.DELETE_ON_ERROR:

# Each step is repeated only if a source has changed since.
all: .venv/installed
	@$(COMPILE)
	@$(MAKE) --no-print-directory --silent -j$(CORES) derive build/verified
	@echo "Done. The formulas are in build/formulas/, the code in generated/, the command in $(BIN)/."

.venv/installed: pyproject.toml constraints.txt
	@echo "Building the environment in .venv"
	@$(PYTHON) -m venv .venv
	@$(INSTALL) '.[plots]'
	@touch $@

.venv/ready: .venv/installed
	@echo "Adding the developers' tools"
	@$(INSTALL) '.[dev]'
	@touch $@

derive: $(SHEETS)

# These have no L-moments until both tails are trimmed.
build/formulas/cauchy.txt build/formulas/slash.txt: TRIM = --trim 1,1

$(SHEETS): build/formulas/%.txt: .venv/installed $(SOURCES)
	@mkdir -p $(@D)
	@$(BIN)/lmomforge derive $* --steps $(TRIM) > $@
	@echo "derived $*"

# In this order, because verify checks the generated code too.
build/verified: $(SHEETS) $(CODE)
	@$(BIN)/lmomforge generate
	@$(BIN)/lmomforge verify
	@touch $@

generate verify: .venv/installed
	@$(BIN)/lmomforge $@

errata: .venv/ready
	$(BIN)/lmomforge audit --markdown docs/errata.md > /dev/null

handbook: .venv/ready
	$(BIN)/python docs/tools/handbook.py

manual: .venv/ready
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/manual
	@echo "Open build/manual/index.html"

test: .venv/ready
	@$(COMPILE)
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports
	$(BIN)/lmomforge generate --check
