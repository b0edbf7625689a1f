# `make demo` and `make test` install what they need. DATA names a folder of public trajectories, which
# the tests and the benchmarks use if it is given.

MDMINE := target/release/mdmine
VENV := .venv/bin
# `cargo fmt` does not see the modules that a macro declares.
RUSTFMT := rustfmt --edition 2024 $(wildcard src/analyses/*/mod.rs)
# For this crate alone, so that the dependencies are built once.
UNIT_TESTS := cargo test --release --locked --lib --config profile.release.package.mdmine.overflow-checks=true
export MDMINE_TEST_DATA ?= $(abspath $(DATA))

.PHONY: build demo test lint format docs test-slurm test-mpich test-network test-install bench
.NOTPARALLEL:

build:
	@scripts/install-packages build
	cargo build --release --locked

demo: build
	$(MDMINE) run jobs/fsc.toml -o out/demo

$(VENV)/ready: requirements-dev.txt
	@scripts/install-packages test
	python3 -m venv .venv
	$(VENV)/pip install --quiet --requirement requirements-dev.txt
	touch $@

lint: $(VENV)/ready
	@scripts/install-packages build
	@cargo clippy --version >/dev/null && cargo fmt --version >/dev/null || rustup component add clippy rustfmt
	cargo fmt --check
	$(RUSTFMT) --check
	cargo clippy --release --locked --all-targets -- --deny warnings
	cargo clippy --release --locked --no-default-features --lib --bins --examples -- --deny warnings
	$(VENV)/ruff check .
	$(VENV)/ruff format --check .
	$(VENV)/mypy

format:
	cargo fmt
	$(RUSTFMT)

docs:
	MDMINE_WRITE_DOCS=1 $(UNIT_TESTS) the_manual_lists

# `cargo test` also builds the binary that the Python tests run.
test: lint
	$(UNIT_TESTS)
	cargo test --release --locked --test '*'
	cargo test --release --locked --doc
	$(VENV)/pytest --quiet

test-slurm: build
	@scripts/install-packages slurm
	tests/system/slurm $(MDMINE)

test-network: build
	@scripts/install-packages network
	tests/system/network $(MDMINE)

test-mpich:
	@scripts/install-packages build
	@scripts/install-packages mpich
	MPICC=mpicc.mpich MDMINE_MPIRUN=mpirun.mpich cargo test --release --locked --target-dir target/mpich --test cli

test-install:
	@scripts/install-packages build
	tests/system/install

bench: build $(VENV)/ready
	$(VENV)/python benches/all.py
