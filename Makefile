.PHONY: help demo test lint

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-8s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

demo: ## Grade some answers to the example course, on a server of its own
	@scripts/install compiler minizinc curl
	@scripts/demo

# Outside CI, a service that cannot be installed only skips the tests that need it, each with a notice.
test: ## Install and start what the tests need, run them, and stop it all
	scripts/install compiler minizinc python curl
	scripts/install rabbitmq s3 || [ "$$CI" != true ]
	scripts/with-services cargo test --workspace --locked

lint: ## Check formatting, and run clippy and shellcheck
	scripts/install compiler shellcheck
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	scripts/lint-shell
