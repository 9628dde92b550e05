# `make help` lists the targets; docs/testing.md explains the tests.

# rustup's default place, for shells that have not read its profile line.
export PATH := $(PATH):$(HOME)/.cargo/bin
CARGO ?= cargo

TARGET_DIR = $(shell PATH="$(PATH)" $(CARGO) metadata --format-version 1 --no-deps | sed 's/.*"target_directory":"\([^"]*\)".*/\1/')
SHELL_SCRIPTS = .ci/run $(wildcard scripts/*.sh)
# Cargo builds as the caller; only the finished program that needs namespaces runs as root.
AS_ROOT = --config 'target."cfg(unix)".runner = ["$(CURDIR)/scripts/as-root.sh"]'

.PHONY: build module try test conformance lint help setup setup-build test-programs
.NOTPARALLEL:

build: module ## Release sshca-cli, krl-fetcher and pam_sshca.so, in target/release
	$(CARGO) build --locked --release -p sshca-cli -p krl-fetcher

# Built alone, so that features which other crates ask for stay out of it. The rename keeps a
# running test from seeing half a file.
module: setup-build ## Only target/release/pam_sshca.so
	$(CARGO) build --locked --release -p pam-sshca
	@cd "$(TARGET_DIR)/release" && cp libpam_sshca.so pam_sshca.so.$$$$ && mv pam_sshca.so.$$$$ pam_sshca.so

try: setup test-programs ## The whole story, command by command, on a throwaway host
	@SSHCA_TEST_PREBUILT=1 $(CARGO) $(AS_ROOT) run --locked --quiet -p sshca-tests --example try

test: setup test-programs ## Every test that needs nothing from outside the checkout
	$(CARGO) test --locked --workspace --exclude sshca-tests
	SSHCA_TEST_PREBUILT=1 $(CARGO) $(AS_ROOT) test --locked -p sshca-tests --test e2e

conformance: setup test-programs ## Checks against other projects' files
	SSHCA_TEST_PREBUILT=1 $(CARGO) test --locked -p sshca-tests --test conformance

lint: setup ## rustfmt, clippy and shellcheck
	$(CARGO) fmt --all --check
	$(CARGO) clippy --locked --workspace --all-targets -- -D warnings
	$(CARGO) clippy --locked -p sshca-tests --test conformance -- -D warnings
	shellcheck $(SHELL_SCRIPTS)

setup: setup-build ## Install the missing ones of scripts/packages.txt (SKIP_PACKAGES=1 skips this)
	@$(if $(SKIP_PACKAGES),true,scripts/install-packages.sh)

setup-build:
	@command -v $(CARGO) >/dev/null || { echo "error: cargo is missing. Install Rust from https://rustup.rs and run make again." >&2; exit 1; }
	@$(if $(SKIP_PACKAGES),true,scripts/install-packages.sh --build)

# What the throwaway hosts install.
test-programs: module
	$(CARGO) build --locked -p sshca-cli -p krl-fetcher

help: ## This list
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1\t\2/p' Makefile | expand -t 14
