#!/bin/bash
# Usage: linked-crates.sh CRATE...
#
# Prints the licences and copyright notices of the outside crates that these crates link.
set -euo pipefail
shopt -s nullglob nocaseglob

crates=$(cargo tree --locked --edges normal,no-proc-macro --prefix none --no-dedupe \
    --format '{p} {l}' "${@/#/--package=}" | grep -v -e ' (/' -e '^$' | sort -u)
while read -r name version licence; do
    printf '==== %s %s: %s\n\n' "$name" "${version#v}" "$licence"
    sources=("${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"$name-${version#v}"/)
    for file in "${sources[0]:?cargo has not unpacked $name}"{LICEN[CS]E,COPYING,COPYRIGHT,NOTICE}*; do
        if [[ -f $file ]]; then
            cat "$file"
            echo
        fi
    done
done <<<"$crates"
