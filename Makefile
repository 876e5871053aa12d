.PHONY: help demo check test test-below-e2e lint fuzz

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-20s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

demo: ## Grade some answers to the example course, on a server of its own
	@scripts/install compiler minizinc system_python
	@scripts/demo

# nextest gives each test a process, and so runs them all side by side. The grading tests share one grader instead.
ifeq ($(shell command -v cargo-nextest),)
RUN_TESTS = cargo test --workspace --locked --no-fail-fast
else
RUN_TESTS = cargo nextest run --workspace --locked
endif
CRATE_TESTS = $(basename $(notdir $(wildcard crates/*/tests/*)))
export RUST_TEST_THREADS ?= $(shell expr $$(nproc) + 2)

check: lint test-below-e2e ## Run the linters, and all tests but those from end to end

test: test-below-e2e ## Install and start what the tests need, run them, and stop it all
	scripts/install pgbouncer kubernetes helm3 grafana_sdk prometheus mzn_grader chromium openedx glewlwyd python_solvers seaweedfs || [ "$$CI" != true ]
	scripts/with-services $(RUN_TESTS) --test e2e

# Outside CI, a service that cannot be installed only skips the tests that need it, each with a notice.
test-below-e2e:
	scripts/install compiler minizinc python curl languages
	scripts/install rabbitmq s3 postgres openssl || [ "$$CI" != true ]
	cargo test --workspace --locked --no-run
	scripts/with-services $(RUN_TESTS) --lib --bins $(addprefix --test ,in_process $(filter-out grading,$(CRATE_TESTS)))
	GRADEFLEET_TEST_LEDGER=postgres scripts/with-services $(RUN_TESTS) --test in_process
	cargo test --workspace --locked --test grading

lint: ## Check formatting, and run clippy, shellcheck, ruff and mypy
	scripts/install compiler shellcheck
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	scripts/lint-shell
	scripts/lint-python

.PHONY: test-newer-minizinc test-debian13 test-debian14
GRADING_E2E_TESTS = by_command_line fast_paths:: verify:: models:: solved:: staff_detail::
define grade_in_container
	scripts/test-in-container --suite $(1) --test grading --include-ignored
	scripts/test-in-container --suite $(1) --test e2e --include-ignored $(GRADING_E2E_TESTS)
endef

test-newer-minizinc: test-debian13 test-debian14 ## Run the grading tests on MiniZinc 2.9.2 and on 2.10 (needs Docker)

test-debian13: ## Run the grading tests on MiniZinc 2.9.2, in an unprivileged container (needs Docker)
	$(call grade_in_container,trixie)

test-debian14: ## Run the grading tests on MiniZinc 2.10, in an unprivileged container (needs Docker)
	$(call grade_in_container,forky)

FUZZ_SECONDS ?= 600
fuzz: ## Fuzz the lexer and the literal parser, for FUZZ_SECONDS (600)
	cp fuzz/manifest.toml fuzz/Cargo.toml
	scripts/install cxx
	fuzz/run $(FUZZ_SECONDS)

.PHONY: test-container bench-sandbox
test-container: ## Run the hostile models and programs in an unprivileged container (needs Docker)
	scripts/test-in-container --test e2e containment_cases_by hidden_data_cannot a_killed_worker_leaves programs::hostile

bench-sandbox: ## Measure what the sandbox adds to a run
	cargo run --release --locked -p gradefleet-sandbox --example overhead

.PHONY: test-faults
FAULT_TEST = GRADEFLEET_TEST_SUBMISSIONS=2000 scripts/with-services cargo test --workspace --locked --test e2e -- --nocapture faults::
test-faults: ## Send 2,000 submissions while every part is killed, on Debian's RabbitMQ and on 4 (needs micromamba)
	scripts/install compiler minizinc rabbitmq rabbitmq4 s3 postgres
	CI=true $(FAULT_TEST)
	CI=true GRADEFLEET_TEST_RABBITMQ_BIN="$(CURDIR)/.tools/rabbitmq4/bin" $(FAULT_TEST)

.PHONY: test-upgrade test-terms
UPGRADE_SUBMISSIONS ?= 1000000
test-upgrade: ## Migrate a ledger of UPGRADE_SUBMISSIONS (1000000) on each database, once undisturbed and once killed
	scripts/install compiler minizinc curl rabbitmq s3 postgres
	CI=true GRADEFLEET_TEST_SUBMISSIONS=$(UPGRADE_SUBMISSIONS) scripts/with-services \
		cargo test --release --workspace --locked --test e2e -- --ignored --nocapture --test-threads 1 release::large_ledger::

TERM_SEEDS ?= 0..2000
TERM_TEST = GRADEFLEET_TEST_SEEDS=$(TERM_SEEDS) cargo test --release --workspace --locked --test in_process term::
test-terms: ## Play the random terms of TERM_SEEDS (0..2000) on each database
	scripts/install compiler rabbitmq s3 postgres
	$(TERM_TEST)
	CI=true GRADEFLEET_TEST_LEDGER=postgres scripts/with-services env $(TERM_TEST)

.PHONY: fuzz-api test-differential bench
fuzz-api: ## Run schemathesis against the API
	scripts/fuzz-api

test-differential: ## Grade every case, and 2,000 mutants each for checkers and correct models, both by the fast paths and the stock way
	GRADEFLEET_TEST_MUTANTS=2000 cargo test --workspace --locked --test grading -- --nocapture the_same_grade_both_ways

bench: ## Measure gradefleet beside mzn-grader and stock MiniZinc; SECTIONS=... picks some
	scripts/install compiler minizinc rabbitmq s3 postgres mzn_grader
	cargo build --release --locked
	scripts/with-services .tools/mzn-grader/bin/python bench/speed.py "$${CARGO_TARGET_DIR:-target}/release/gradefleet" $(SECTIONS)
	$(if $(SECTIONS),,$(MAKE) bench-models bench-programs)

.PHONY: bench-models bench-programs bench-ledger bench-neighbours bench-backlog soak
define bench_with_services
	scripts/install compiler minizinc python rabbitmq s3 postgres
	cargo build --release --locked
	CI=true scripts/with-services python3 $(1) "$${CARGO_TARGET_DIR:-target}/release/gradefleet" $(SECTIONS)
endef

bench-models: ## Measure the CPU time of models, a deadline and its regrade, beside mzn-grader
	scripts/install compiler minizinc mzn_grader
	cargo build --release --locked
	.tools/mzn-grader/bin/python bench/replay.py "$${CARGO_TARGET_DIR:-target}/release/gradefleet" $(SECTIONS)

bench-programs: ## Measure programs beside their bare build and runs, and large checks beside Python
	scripts/install compiler minizinc python languages
	cargo build --release --locked
	python3 bench/programs.py "$${CARGO_TARGET_DIR:-target}/release/gradefleet" $(SECTIONS)

bench-ledger: ## Measure a frozen dispatcher, and a regrade of BENCH_SUBMISSIONS (1000000)
	$(call bench_with_services,bench/ledger.py)

bench-neighbours: ## Measure a learner's wait beside one bad neighbour at a time
	$(call bench_with_services,bench/neighbours.py)

bench-backlog: ## Measure the CPU time of a job while one learner has many waiting
	$(call bench_with_services,bench/backlog.py)

soak: ## Run an honest class beside every bad neighbour, a failover and a broker stall, for SOAK_SECONDS (600)
	scripts/install compiler minizinc python rabbitmq s3 postgres
	cargo build --release --locked
	CI=true scripts/with-services python3 bench/soak.py "$${CARGO_TARGET_DIR:-target}/release/gradefleet"

.PHONY: image up test-image test-worker-images
image: ## Build the image without pulling one (needs Docker)
	scripts/image

up: ## Start a whole fleet with Docker Compose
	scripts/compose up --detach

test-image: image ## Run the acceptance cases on the Compose fleet, and cut off, pause and restart its containers
	scripts/install seaweedfs
	scripts/base-image gradefleet-base:services rabbitmq-server postgresql prometheus
	cargo test --workspace --locked --test e2e -- --ignored --nocapture containers:: coursera::

test-worker-images: ## Build the images with the languages, with the manual's additions and with a bundle, and grade in each (needs micromamba)
	scripts/install compiler cp_sat
	scripts/test-worker-images

.PHONY: bench-pages bench-advice bench-similarity test-ide
bench-similarity: ## Measure how well copies are found among MODELS (a folder for each assignment), beside copydetect
	scripts/install compiler python copydetect
	cargo build --release --locked
	.tools/copydetect/bin/python bench/similarity.py "$${CARGO_TARGET_DIR:-target}/release/gradefleet" $(MODELS)

bench-advice: ## Measure how often advice names a slip put into the models of COURSES (see bench/advice.py)
	scripts/install compiler minizinc python
	cargo build --release --locked
	python3 bench/advice.py "$${CARGO_TARGET_DIR:-target}/release/gradefleet" $(COURSES) $(SEED)

bench-pages: ## Measure the gradebook and the pages, with 650,000 submissions stored
	scripts/install compiler minizinc python
	cargo build --release --locked
	python3 bench/pages.py "$${CARGO_TARGET_DIR:-target}/release/gradefleet"

test-ide: ## Submit an exported project from the real MiniZinc IDE
	scripts/install compiler minizinc python ide
	cargo test --workspace --locked --test e2e -- --ignored ide::

.PHONY: test-kubernetes test-cgroups-v2 dist test-dist dashboards
test-kubernetes: ## Run the chart on a real node, and upgrade it from the release (needs root, Docker and micromamba)
	scripts/install compiler openssl rabbitmq s3 postgres node seaweedfs traefik
	program="$(or $(RELEASE_PROGRAM),$$(scripts/build-release 7aed47b))" && scripts/test-kubernetes "$$program"

test-cgroups-v2: ## Run the sandbox's tests on cgroups v2, in QEMU (needs Docker)
	scripts/install compiler
	scripts/test-cgroups-v2

dist: ## Build a .deb and a tarball in target/dist
	scripts/install compiler dpkg_dev
	cargo build --release --locked
	scripts/dist "$${CARGO_TARGET_DIR:-target}/release/gradefleet" target/dist

test-dist: dist ## Install each package in a fresh container and grade with it, and run the service in QEMU (needs Docker)
	scripts/test-dist target/dist

dashboards: ## Write the Grafana dashboards in config/dashboards
	scripts/install python grafana_sdk
	.tools/grafana-sdk/bin/python config/dashboards.py config/dashboards/
