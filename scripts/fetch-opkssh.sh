#!/bin/bash
# Usage: fetch-opkssh.sh DIRECTORY
#
# Unpacks Debian unstable's opkssh into DIRECTORY, from the mirror that this machine's apt uses.
# apt checks the signatures. It works in a scratch directory, so nothing is installed and no root
# is needed.
set -euo pipefail

destination=$1
series=0.16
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
mkdir -p "$scratch"/{state/lists/partial,cache,empty,download}
touch "$scratch/status"
echo "deb [signed-by=$keyring] $mirror unstable main" >"$scratch/sources.list"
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

private_apt update --error-on=any
if [[ $EUID -eq 0 ]]; then
    chown _apt "$scratch/download"
fi
(cd "$scratch/download" && private_apt download opkssh)
package=$(echo "$scratch"/download/opkssh_*.deb)
version=$(dpkg-deb --field "$package" Version)
[[ $version == "$series".* ]] || give_up "Debian unstable has $version, and the checks describe $series. Review them, then change $0."

rm -rf "$destination" "$destination.partial"
dpkg-deb --extract "$package" "$destination.partial"
echo "$version" >"$destination.partial/version"
mv "$destination.partial" "$destination"
