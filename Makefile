# `make help` lists the targets; docs/develop/testing.md explains the tests.

# rustup's default place, for shells that have not read its profile line.
export PATH := $(PATH):$(HOME)/.cargo/bin
CARGO ?= cargo

TARGET_DIR = $(shell PATH="$(PATH)" $(CARGO) metadata --format-version 1 --no-deps | sed 's/.*"target_directory":"\([^"]*\)".*/\1/')
SHELL_SCRIPTS = .ci/run $(wildcard fuzz/*.sh scripts/*.sh tests/peers/*.sh tests/fixtures/*/*.sh lib/deploy/src/*.sh sshca-cli/src/commands/connect/*.sh debian/*.postinst debian/*.prerm debian/*.postrm)
# As seen from tests/peers, where their linters are.
PYTHON_CODE = openbao scim ../../scripts
# Cargo builds as the caller; only the finished program that needs namespaces runs as root.
AS_ROOT = --config 'target."cfg(unix)".runner = ["$(CURDIR)/scripts/as-root.sh"]'
# The same, with throwaway hosts booted from a clean root of the Debian release $(1).
ON_DEBIAN = --config 'target."cfg(unix)".runner = ["$(CURDIR)/scripts/as-root.sh", "$(CURDIR)/scripts/on-debian.sh", "$(1)"]'
# The modules of tests/e2e whose outcome depends on the version of OpenSSH, sudo or PAM.
LOGIN_TESTS = certificates:: forgery:: policy::agreement:: policy::example:: policy::logins:: policy::sudo:: revocation:: setup::accounts::joining:: setup::history::every_way_in setup::history_faults::each_sudo setup::history_faults::nobody_waits setup::layouts::links setup::layouts::no_include setup::layouts::substacks setup::logins:: setup::policy::observing setup::policy_doors:: sudo:: tokens::
# Left out of the run on PostgreSQL: tests of the SQLite file itself, those with servers of their
# own, and those with no ledger, which are OpenPubkey's and the unit tests at the foot of a module.
NOT_ON_POSTGRES = sqlite_file:: cluster:: opk_login:: opk_policy:: opk_verify:: ::tests::
# Left out of `make check`: the slowest modules, and opk_verify::log, which needs a user namespace.
NOT_QUICK = cluster:: custody:: durability:: large_counts:: private_key:: opk_verify::log::
# What `make release-check` runs. Each is a target that also runs alone.
RELEASE_CHECKS = advisories test-packages test-public-items portability fuzz bench
# These tests spend a quarter of their time waiting, which one more thread than cores fills.
E2E_THREADS = --test-threads=$(shell echo $$(($$(nproc) + 1)))
# Debian's `noopt` packs the programs that the tests have built. The module is always a release build.
NOOPT = $(filter noopt,$(DEB_BUILD_OPTIONS))
DEB_DIR = $(TARGET_DIR)/deb$(if $(NOOPT),-noopt)
TEST_PACKAGES = SSHCA_TEST_DEBS="$(DEB_DIR)" SSHCA_TEST_BUILT="$(BUILD_DIR)" SSHCA_TEST_PREBUILT=1 $(CARGO) $(call ON_DEBIAN,bookworm) test --locked --workspace --test packages --

# For install and uninstall; see docs/start/install.md.
PARTS ?= host cli portal
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
MANDIR ?= $(PREFIX)/share/man
UNITDIR ?= $(PREFIX)/lib/systemd/system
ZSHDIR ?= $(PREFIX)/share/zsh/site-functions
# Root often has no cargo to ask.
BUILD_DIR ?= $(if $(shell PATH="$(PATH)" $(CARGO) --version 2>/dev/null),$(TARGET_DIR),$(or $(CARGO_TARGET_DIR),target))/$(if $(NOOPT),debug,release)

.PHONY: deb install uninstall test-packages test-debian-13 test-released test-public-items
.PHONY: bench fuzz portability peers build module try test conformance lint help setup setup-build test-programs
.PHONY: check release-check advisories lint-crates lint-docs lint-workflow
.NOTPARALLEL:

build: module ## Release sshca-cli, sshca-portal, krl-fetcher and pam_sshca.so, in target/release
ifeq ($(NOOPT),)
	$(CARGO) build --locked --release -p sshca-cli -p krl-fetcher -p sshca-portal
else
	$(CARGO) build --locked --workspace --bins
	cp "$(TARGET_DIR)/release/pam_sshca.so" "$(BUILD_DIR)"
endif

# Built alone, so that features which other crates ask for stay out of it. The rename keeps a
# running test from seeing half a file.
module: setup-build ## Only target/release/pam_sshca.so
	$(CARGO) build --locked --release -p pam-sshca
	@cd "$(TARGET_DIR)/release" && cp libpam_sshca.so pam_sshca.so.$$$$ && mv pam_sshca.so.$$$$ pam_sshca.so

# dpkg-buildpackage litters debian/ and writes to the parent directory, so it gets a copy.
deb: setup-build ## The Debian packages, in target/deb
	@$(if $(SKIP_PACKAGES),true,scripts/install-packages.sh --deb)
	out="$(DEB_DIR)" && rm -rf "$$out" && mkdir -p "$$out/build" && cp -r debian "$$out/build" && \
		cd "$$out/build" && SSHCA_CHECKOUT="$(CURDIR)" dpkg-buildpackage --build=binary --no-sign

install: ## Install what `make build` made (PREFIX, DESTDIR, PAMDIR, PARTS)
uninstall: ## Undo `krl-fetcher setup`, then remove what `make install` installed
install uninstall:
	@BUILD_DIR="$(BUILD_DIR)" DESTDIR="$(DESTDIR)" PREFIX="$(PREFIX)" BINDIR="$(BINDIR)" MANDIR="$(MANDIR)" \
		PAMDIR="$(PAMDIR)" UNITDIR="$(UNITDIR)" ZSHDIR="$(ZSHDIR)" scripts/install.sh $@ $(PARTS)

# One debug build without the portal, so that a newcomer waits as little as possible.
try: setup-build ## The whole story, command by command, on a throwaway host
	@$(if $(SKIP_PACKAGES),true,scripts/install-packages.sh --try)
	$(CARGO) build --locked -p sshca-cli -p krl-fetcher -p pam-sshca -p sshca-tests --lib --bins --example try
	@scripts/as-root.sh "$(TARGET_DIR)/debug/examples/try"

# It installs nothing, since that would need root.
check: lint-docs ## The quick loop: links, rustfmt, clippy, and the fast tests that need no root
	$(CARGO) fmt --all --check
	$(CARGO) clippy --locked --workspace --all-targets -- -D warnings
	$(CARGO) test --locked --workspace --lib --bins --test formats --test structure --test cli --test portal -- $(NOT_QUICK:%=--skip %)

# A part that fails does not stop the others. The packages hold optimised programs, whatever the caller has set.
release-check: ## What is too slow for CI: optimised packages, portability, fuzzing, benchmarks, advisories
	$(MAKE) --keep-going DEB_BUILD_OPTIONS= $(RELEASE_CHECKS)

# Every step selects the whole workspace: another selection resolves other features, and compiles it all again.
test: setup test-programs ## Every test that needs nothing from outside the checkout
	$(CARGO) test --locked --workspace
	scripts/postgres.sh with $(CARGO) test --locked --workspace --lib --test cli --test portal -- $(NOT_ON_POSTGRES:%=--skip %)
	SSHCA_TEST_PREBUILT=1 $(CARGO) $(AS_ROOT) test --locked --workspace --test e2e -- $(E2E_THREADS)

conformance: setup peers test-programs test-packages test-released test-debian-13 ## Checks that need other projects' files or a Debian mirror
	SSHCA_TEST_PREBUILT=1 $(CARGO) $(AS_ROOT) test --locked --workspace --test conformance

test-packages: setup test-programs deb ## lintian, and the packages' life on a clean Debian 12
	lintian --fail-on error "$(DEB_DIR)"/*.changes
	$(TEST_PACKAGES) --skip upgrade::

test-released: setup tests/peers/node_modules/.package-lock.json test-programs deb ## Today's programs and packages with those of each release
	CARGO="$(CARGO)" scripts/build-releases.sh "$(TARGET_DIR)"
	SSHCA_TEST_PREBUILT=1 $(CARGO) $(AS_ROOT) test --locked --workspace --test released -- $(E2E_THREADS)
	$(TEST_PACKAGES) upgrade::

test-debian-13: setup test-programs ## The login tests against Debian 13's OpenSSH 10
	SSHCA_TEST_PREBUILT=1 $(CARGO) $(call ON_DEBIAN,trixie) test --locked --workspace --test e2e -- $(LOGIN_TESTS)

# Each selection resolves other features, so this is slow. `make test` compiles the client with all of them.
test-public-items: setup-build ## The released public items, with each library and each of its features alone
	set -e; for feature in $$(sed -n '/^default = /,/^$$/s/^\([a-z-]*\) = \[".*/\1/p' tests/public-items/Cargo.toml); do \
		$(CARGO) check --locked -p sshca-public-items --no-default-features --features $$feature; \
	done

bench: setup module tests/peers/opkssh/version tests/peers/venv/installed ## Measure release builds against their targets (ONLY=name, BENCH_FLAGS)
	$(CARGO) build --locked --release -p sshca-cli -p krl-fetcher -p sshca-portal -p sshca-bench
	scripts/as-root.sh "$(TARGET_DIR)/release/sshca-bench" $(if $(ONLY),--only $(ONLY)) $(BENCH_FLAGS)

fuzz: setup ## Fuzz each parser for FUZZ_SECONDS, by default 60 (ONLY=name)
	fuzz/run.sh $(or $(FUZZ_SECONDS),60) $(ONLY)

portability: setup-build ## Type-check sshca-cli for macOS, and its client libraries for Windows
	CARGO="$(CARGO)" scripts/check-portability.sh "$(TARGET_DIR)/portability"

lint: setup peers lint-docs lint-crates lint-workflow ## The next three, rustfmt, clippy, shellcheck, ESLint, tsc, ruff and mypy
	$(CARGO) fmt --all --check
	$(CARGO) fmt --manifest-path fuzz/Cargo.toml --check
	$(CARGO) clippy --locked --workspace --all-targets -- -D warnings
	$(CARGO) clippy --locked --workspace --test e2e --test conformance --test packages --test released -- -D warnings
	$(CARGO) clippy --locked --manifest-path fuzz/Cargo.toml --target-dir "$(TARGET_DIR)" --no-default-features -- -D warnings
	crates=$$($(CARGO) tree --locked -p sshca-cli -e normal --target aarch64-apple-darwin) && ! echo "$$crates" | grep sshca-host
	CARGO="$(CARGO)" scripts/check-linked-crates.sh
	shellcheck $(SHELL_SCRIPTS)
	cd tests/peers && npm run --silent lint
	cd tests/peers && venv/bin/ruff check --config ruff.toml $(PYTHON_CODE) && venv/bin/ruff format --config ruff.toml --check $(PYTHON_CODE)
	cd tests/peers && venv/bin/mypy --strict --cache-dir venv/mypy-cache $(PYTHON_CODE)

lint-docs: ## Check the manual's links, anchors and index
	python3 scripts/check_links_test.py --quiet
	python3 scripts/check_links.py

lint-crates: ## Check the dependencies' licences, bans and sources with cargo-deny
	scripts/check-crates.sh

lint-workflow: ## Check the GitHub Actions workflow with actionlint
	scripts/run-tool.sh actionlint .github/workflows/*.yml contrib/ci/github.yml

advisories: ## Look for security advisories against the dependencies; needs the internet
	scripts/check-advisories.sh

peers: setup tests/peers/node_modules/.package-lock.json tests/peers/venv/installed tests/peers/opkssh/version tests/peers/glewlwyd/version ## Install the other projects that the checks run against
tests/peers/opkssh/version: scripts/fetch-opkssh.sh tests/conformance/opkssh/series
	$< $(@D)
tests/peers/glewlwyd/version: scripts/fetch-glewlwyd.sh
	$< $(@D)
tests/peers/venv/installed: tests/peers/requirements.txt
	python3 -m venv --clear $(@D) && $(@D)/bin/pip install --quiet --no-deps --only-binary :all: -r $< && touch $@
tests/peers/node_modules/.package-lock.json: tests/peers/package-lock.json
	cd tests/peers && npm ci --include=dev --ignore-scripts --no-audit --no-fund

setup: setup-build ## Install the missing ones of scripts/packages.txt (SKIP_PACKAGES=1 skips this)
	@$(if $(SKIP_PACKAGES),true,scripts/install-packages.sh)

setup-build:
	@command -v $(CARGO) >/dev/null || { echo "error: cargo is missing. Install Rust from https://rustup.rs and run make again." >&2; exit 1; }
	@$(if $(SKIP_PACKAGES),true,scripts/install-packages.sh --build)

# What the throwaway hosts install.
test-programs: module
	$(CARGO) build --locked --workspace --bins

help: ## This list
	@sed -n 's/^\([a-z0-9-]*\):.*## \(.*\)/\1\t\2/p' Makefile | expand -t 16
