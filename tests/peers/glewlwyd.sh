#!/bin/bash
# Usage: glewlwyd.sh UNPACKED STATE
#
# Starts the Glewlwyd that scripts/fetch-glewlwyd.sh has unpacked, at 127.0.0.1:4593 of a throwaway
# host, and keeps its files in the new directory STATE. It gets the user alice with the password
# alice-password, the web client sshca with the secret portal-secret, and the public client sshca-cli.
set -euo pipefail

root=$1
api=http://127.0.0.1:4593/api
mkdir "$2"
cd "$2"

sqlite3 glewlwyd.db <"$root/usr/share/dbconfig-common/data/glewlwyd/install/sqlite3"
cat >glewlwyd.conf <<END
port=4593
bind_address="127.0.0.1"
external_url="http://127.0.0.1:4593"
login_url="login.html"
api_prefix="api"
log_mode="file"
log_level="DEBUG"
log_file="$PWD/log"
cookie_secure=0
session_key="session"
hash_algorithm="SHA512"
user_module_path="$root/usr/lib/glewlwyd/user"
client_module_path="$root/usr/lib/glewlwyd/client"
user_auth_scheme_module_path="$root/usr/lib/glewlwyd/scheme"
plugin_module_path="$root/usr/lib/glewlwyd/plugin"
database={ type="sqlite3"; path="$PWD/glewlwyd.db"; };
END
libraries=("$root"/usr/lib/*-linux-gnu)
LD_LIBRARY_PATH=${libraries[0]} setsid "$root/usr/bin/glewlwyd" --config-file=glewlwyd.conf &>output &

# Posts standard input as the administrator.
post() {
    curl -qsS --fail-with-body -b jar -c jar -H 'content-type: application/json' -d @- "$api/$1/"
}
until post auth <<<'{"username": "admin", "password": "password"}' &>/dev/null; do
    kill -0 $! || { cat output log >&2; exit 1; }
    sleep 0.1
done

openssl genrsa -out key.pem 2048 2>/dev/null
openssl rsa -in key.pem -pubout -out public.pem 2>/dev/null
as_json() { awk '{ printf "%s\\n", $0 }' "$1"; }
post mod/plugin <<END
{"module": "oidc", "name": "oidc", "display_name": "OpenID Connect", "enabled": true, "parameters": {
  "iss": "$api/oidc", "jwt-type": "rsa", "jwt-key-size": "256",
  "key": "$(as_json key.pem)", "cert": "$(as_json public.pem)", "jwks-show": true,
  "access-token-duration": 3600, "refresh-token-duration": 86400, "code-duration": 600,
  "refresh-token-rolling": true, "allow-non-oidc": true, "subject-type": "public",
  "auth-type-code-enabled": true, "auth-type-refresh-enabled": true, "auth-type-device-enabled": true,
  "auth-type-token-enabled": false, "auth-type-id-token-enabled": true, "auth-type-none-enabled": false,
  "auth-type-password-enabled": false, "auth-type-client-enabled": false,
  "device-authorization-expiration": 600, "device-authorization-interval": 1,
  "pkce-allowed": true, "pkce-required-public-client": true,
  "introspection-revocation-allowed": true, "introspection-revocation-allow-target-client": true,
  "allowed-scope": ["openid", "ssh"], "email-claim": "mandatory", "scope-claim": "mandatory",
  "claims": [
    {"name": "preferred_username", "user-property": "username", "type": "string", "mandatory": true},
    {"name": "groups", "user-property": "name", "type": "string", "mandatory": true}
  ]
}}
END
post scope <<<'{"name": "ssh", "display_name": "SSH", "password_required": true, "password_max_age": 0}'
post user <<<'{"username": "alice", "name": "staff", "email": "alice@example.com", "password": "alice-password",
  "enabled": true, "scope": ["openid", "ssh", "g_profile"]}'
post client <<<'{"client_id": "sshca", "name": "Portal", "confidential": true, "password": "portal-secret", "enabled": true,
  "redirect_uri": ["http://127.0.0.1:8080/login/callback"], "authorization_type": ["code"], "scope": [],
  "token_endpoint_auth_method": ["client_secret_basic"]}'
post client <<<'{"client_id": "sshca-cli", "name": "Command line", "confidential": false, "enabled": true,
  "redirect_uri": ["http://127.0.0.1:8250/callback"], "scope": [],
  "authorization_type": ["code", "refresh_token", "device_authorization"]}'
