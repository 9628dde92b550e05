#!/bin/bash
# Fails if pam_sshca.so needs too many crates, or if it or krl-fetcher links a cipher for private keys.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."

most_crates=80
# The ciphers and key derivations of key files. ssh-key always brings ssh-cipher, which holds only
# the names of ciphers until a feature adds one of these.
ciphers='sshca-key-import|aes|argon2|bcrypt-pbkdf|blowfish|chacha20|des|pbkdf2|pkcs5|scrypt'

# One line for each version of each crate, procedural macros included, when the package is built alone.
crates_of() {
    "${CARGO:-cargo}" tree --locked --package "$1" --edges normal --prefix none | sed 's/ (\*)$//' | sort -u
}

status=0
for package in pam-sshca krl-fetcher; do
    crates=$(crates_of "$package")
    if grep -E "^($ciphers) " <<<"$crates" >&2; then
        echo "error: $package links the crates above, which decrypt private keys." \
            "'cargo tree -p $package -e normal -i NAME' shows what asks for one." >&2
        status=1
    fi
done

# The workspace's own crates are listed with their directories.
count=$(crates_of pam-sshca | grep -cvF " ($PWD/")
echo "pam_sshca.so needs $count outside crates, and may have $most_crates."
if ((count > most_crates)); then
    echo "error: that is too many. Put what the module does not use behind a cargo feature." >&2
    status=1
fi
exit "$status"
