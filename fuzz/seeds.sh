#!/bin/bash
# Usage: seeds.sh DIR
#
# Fills DIR/TARGET with valid files made by ssh-keygen, openssl and puttygen. The targets for
# sshca's own formats write their seeds when they start.
set -euo pipefail

mkdir -p "$1"/{auth_info,certificate,krl,private_key,public_key}
cd "$1"
keys=$(mktemp -d)
trap 'rm -rf "$keys"' EXIT
echo passphrase >"$keys/passphrase"

blob() {
    cut -d ' ' -f 2 "$1" | base64 -d
}

# Keeps a PEM file, and its bytes in the form that the private_key target armours.
private_seed() {
    tee "private_key/$1" >"$keys/pem"
    {
        sed -n 's/^-----BEGIN \(.*\)-----$/@\1@/p' "$keys/pem" | tr -d '\n'
        grep -v -e ----- "$keys/pem" | base64 -d
    } >"private_key/$1.raw"
}

ssh-keygen -q -t ed25519 -N '' -C ca -f "$keys/ca"
for kind in ed25519-256 ecdsa-256 ecdsa-384 ecdsa-521 rsa-2048; do
    key=$keys/$kind
    ssh-keygen -q -t "${kind%-*}" -b "${kind#*-}" -N '' -C 'alice at home' -f "$key"
    cp "$key.pub" "public_key/$kind"
    blob "$key.pub" >"public_key/$kind.raw"
    ssh-keygen -e -f "$key.pub" >"public_key/$kind.rfc4716"
    private_seed "$kind" <"$key"
    puttygen "$key" -o "private_key/$kind.ppk"
    ssh-keygen -q -s "$key" -I alice -n alice,root -z 7 -V +1d -O force-command=true "$key.pub"
    blob "$key-cert.pub" >"certificate/$kind"
    printf 'password\npublickey %s\npublickey-hostbound-v00@openssh.com %s\n' \
        "$(cut -d ' ' -f 1,2 "$key.pub")" "$(cut -d ' ' -f 1,2 "$key-cert.pub")" >"auth_info/$kind"
done

key=$keys/ed25519-256
cp "$key-cert.pub" public_key/certificate
iconv -t UTF-16 "$key.pub" >public_key/utf-16
echo "restrict,command=\"a b\" $(cat "$key.pub")" >public_key/options
ssh-keygen -e -m PEM -f "$keys/rsa-2048.pub" >public_key/pkcs1
puttygen "$key" --ppk-param version=2 -P --new-passphrase "$keys/passphrase" -o private_key/locked.ppk
cp private_key/ed25519-256.ppk public_key/ppk

openssl genpkey -algorithm ed25519 | private_seed ed25519.pkcs8
openssl genpkey -quiet -algorithm RSA -out "$keys/rsa"
openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$keys/ec"
for kind in rsa ec; do
    private_seed "$kind.pkcs8" <"$keys/$kind"
    openssl pkey -in "$keys/$kind" -traditional | private_seed "$kind.traditional"
    openssl pkey -in "$keys/$kind" -pubout -out "public_key/$kind.spki"
done
openssl pkey -in "$keys/ec" -traditional -aes128 -passout "file:$keys/passphrase" -out private_key/locked.pem

{
    printf 'serial: %s\n' 1 3 5 7 9 11 40 1000-90000 7000000 18446744073709551614
    echo 'id: alice'
    for form in key sha1 sha256; do
        echo "$form: $(cat "$key.pub")"
    done
} >"$keys/spec"
ssh-keygen -q -k -f krl/empty
ssh-keygen -q -k -f krl/any-issuer -s none "$keys/spec"
for issuer in ca ecdsa-256 rsa-2048; do
    ssh-keygen -q -k -f "krl/$issuer" -s "$keys/$issuer.pub" "$keys/spec"
done
