#!/bin/bash
# Usage: run.sh SECONDS [TARGET...]
#
# Runs each fuzz target, or those named, on one core. Fails if any finds something.
set -euo pipefail

seconds=${1:?usage: run.sh SECONDS [TARGET...]}
shift
if [[ ! $seconds =~ ^[1-9][0-9]*$ ]]; then
    echo "error: the seconds for each target must be a whole number above 0, not '$seconds'" >&2
    exit 2
fi
cd "$(dirname "$(readlink -f "$0")")/.."
out=$(realpath -m "${CARGO_TARGET_DIR:-target}/fuzz")

PATH=$PATH:$out/tools/bin
command -v cargo-fuzz >/dev/null || cargo install --locked --root "$out/tools" cargo-fuzz@0.13.2
# The sanitizers need nightly Rust.
cargo fuzz build --sanitizer none --codegen-units 16 --target-dir "$out"
programs=$out/$(rustc --print host-tuple)/release

targets=("$@")
[[ $# -gt 0 ]] || mapfile -t targets < <(cargo fuzz list)
fuzz/seeds.sh "$out/seeds"

status=0
for target in "${targets[@]}"; do
    mkdir -p "$out"/{corpus,findings,seeds}/"$target"
    log=$out/$target.log
    if SSHCA_FUZZ_SEEDS=$out/seeds/$target "$programs/$target" \
        -max_total_time="$seconds" -timeout=10 -rss_limit_mb=512 -max_len=16384 -print_final_stats=1 \
        -artifact_prefix="$out/findings/$target/" "$out"/{corpus,seeds}/"$target" 2>"$log"; then
        echo "$target: nothing found in $(sed -n 's/^stat::number_of_executed_units: *//p' "$log") executions"
    else
        tail -n 30 "$log" >&2
        echo "$target: FAILED; see $log"
        status=1
    fi
done
exit "$status"
