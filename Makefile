BIN := .venv/bin

.PHONY: help demo test test-lowest lint bench reference lock setup setup-tests

help:
	@echo "make demo         install what is missing, and go from a survey file to heights in SQL"
	@echo "make test         install what is missing, and run the linters and the tests"
	@echo "make test-lowest  run the tests with the lowest versions that pyproject.toml allows"
	@echo "make bench        time geoiddb beside its peers; BENCH=--quick for small sizes"
	@echo "make reference    write the SQL and command references again"
	@echo "make lock         pin the dependencies again (needs uv)"

setup:
	@scripts/setup.sh

setup-tests:
	@scripts/setup.sh --tests

demo: setup
	@PATH="$(CURDIR)/$(BIN):$$PATH" scripts/demo.sh

lint: setup-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# One BLAS thread a worker: the workers already fill the cores.
test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

test-lowest: setup-tests
	$(BIN)/python -m scripts.lowest -q --numprocesses auto --maxprocesses 4 --dist loadfile

bench: setup-tests
	$(BIN)/python -m benchmarks $(BENCH)

reference: setup
	$(BIN)/python -m scripts.reference

lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
