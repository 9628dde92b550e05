# The checks of .ci/run, for a clone that lacks the outside test files. docs/develop/testing.md explains both.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  # New advisories and new Debian packages arrive without a commit.
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

defaults:
  run:
    shell: bash

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    # The tests need Debian: a Debian mirror in apt, a Chromium that is no snap, and programs that run
    # with Debian 12's C library. Their throwaway hosts need namespaces, mounts and control groups.
    container:
      image: rust:1.95-bookworm
      options: --privileged --init
    env:
      CARGO_INCREMENTAL: 0
      DEB_BUILD_OPTIONS: noopt
      # GitHub sets CI=true, so any other check that cannot run still fails.
      SSHCA_TEST_DATA_OPTIONAL: true
    steps:
      - uses: actions/checkout@v5
        with:
          # The old-and-new tests build earlier releases from the history.
          fetch-depth: 0
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - name: Prepare git and Rust
        run: |
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
          rustup component add clippy rustfmt
      - run: make test
      - run: make lint
      - run: make conformance 2>&1 | tee "$RUNNER_TEMP/conformance.log"
      - name: Warn of what was not checked
        run: sed -n 's/^\*\*\* \(NOT CHECKED.*\) \*\*\*$/::warning::\1/p' "$RUNNER_TEMP/conformance.log" | sort -u

  # A job of its own, so that a new advisory does not hide the result of the tests.
  advisories:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: make advisories
