#!/bin/bash
# Usage: fetch-opkssh.sh DIRECTORY
#
# Unpacks Debian's opkssh into DIRECTORY, from the mirror that this machine's apt uses. It takes the
# series that the checks describe while any suite has it, and otherwise the newest later one.
# apt checks the signatures. It works in a scratch directory, so nothing is installed and no root
# is needed.
set -euo pipefail

destination=$1
series=$(<"$(dirname "$0")/../tests/conformance/opkssh/series")
suites=(unstable testing stable)
keyring=/usr/share/keyrings/debian-archive-keyring.gpg

# Lint needs the other peers only; the checks that need this one say when it is missing.
give_up() {
    echo "*** NO opkssh: $1 ***" >&2
    exit 0
}

# shellcheck disable=SC2016 # apt expands this.
mirror=${SSHCA_TEST_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | sed -n 1p || true)}
[[ -n $mirror ]] || give_up "apt knows no Debian mirror. Run apt-get update, or set SSHCA_TEST_MIRROR."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
chmod 755 "$scratch"
mkdir -p "$scratch"/{state/lists/partial,cache,empty}
touch "$scratch/status"
# Read after the machine's settings, of which its proxy is wanted and its hooks are not.
cat >"$scratch/apt.conf" <<END
Dir::Etc::SourceList "$scratch/sources.list";
Dir::Etc::SourceParts "$scratch/empty";
Dir::State "$scratch/state";
Dir::State::Lists "$scratch/state/lists";
Dir::State::Status "$scratch/status";
Dir::Cache "$scratch/cache";
APT::Get::AllowUnauthenticated "false";
Acquire::AllowInsecureRepositories "false";
Acquire::Languages "none";
#clear APT::Default-Release;
#clear APT::Update;
END
private_apt() {
    apt-get --config-file "$scratch/apt.conf" -qq "$@"
}

# Leaves the suite's opkssh in $scratch/SUITE/unpacked. Fails if it has none, or one that is
# older than the series or does not run here.
unpack_from() (
    echo "deb [signed-by=$keyring] $mirror $1 main" >"$scratch/sources.list"
    mkdir "$scratch/$1" && cd "$scratch/$1" || exit
    if [[ $EUID -eq 0 ]]; then
        chown _apt .
    fi
    private_apt update --error-on=any &&
        private_apt download opkssh &&
        dpkg-deb --extract opkssh_*.deb unpacked &&
        dpkg-deb --field opkssh_*.deb Version >unpacked/version &&
        dpkg --compare-versions "$(<unpacked/version)" ge "$series" &&
        unpacked/usr/bin/opkssh --version >/dev/null
)

chosen=
for suite in "${suites[@]}"; do
    unpack_from "$suite" || continue
    if [[ $(<"$scratch/$suite/unpacked/version") == "$series".* ]]; then
        chosen=$suite
        break
    fi
    chosen=${chosen:-$suite}
done
[[ -n $chosen ]] || give_up "none of Debian ${suites[*]} has $series or later in a form that runs here."

rm -rf "$destination" "$destination.partial"
cp -r "$scratch/$chosen/unpacked" "$destination.partial"
mv "$destination.partial" "$destination"
version=$(<"$destination/version")
if [[ $version != "$series".* ]]; then
    echo "*** Debian no longer has opkssh $series, so the checks use $version. ***" >&2
fi
