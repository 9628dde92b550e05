#!/bin/bash
# A throwaway PostgreSQL for tests, on its own socket and a free port of loopback.
#
#   postgres.sh serve                  Prints its directory, and serves until standard input closes.
#                                      Obeys the lines `crash` and `start`, and repeats each when done.
#   postgres.sh new-database DIR       Prints the URL of a new, empty database.
#   postgres.sh run DIR PROGRAM ARG... Runs psql or pg_dump as the server's superuser.
#   postgres.sh with COMMAND...        Runs COMMAND with a server, named by SSHCA_TEST_POSTGRES.
set -euo pipefail

# Nothing in the caller's environment may lead to another server.
unset "${!PG@}" SSHCA_DATABASE
# Debian keeps the programs off the path, and puts wrappers for the machine's own server on it.
initdb=$(compgen -G '/usr/lib/postgresql/*/bin/initdb' | sort -V | tail -1) || initdb=$(command -v initdb) || {
    echo "error: PostgreSQL's initdb is missing. Run \`make setup\`." >&2
    exit 1
}
bin=$(dirname "$initdb")
unprivileged=(setpriv --pdeathsig QUIT)
if [[ $EUID -eq 0 ]]; then
    unprivileged+=(--reuid nobody --regid "$(id -g nobody)" --clear-groups)
fi
server=

run() {
    PGHOST=$dir PGPORT=$(<"$dir/port") PGUSER=postgres "$bin/$1" "${@:2}"
}

# Writes ca.crt, and server.crt under it. other-ca.crt has the same name and signed nothing.
make_certificates() {
    local new=(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2) name
    for name in ca other-ca; do
        "${new[@]}" -subj /CN=test-ca -keyout $name.key -out $name.crt
    done
    "${new[@]}" -subj /CN=database -CA ca.crt -CAkey ca.key -keyout server.key -out server.crt \
        -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1
}

create() {
    # Real servers seldom sort text by its bytes, as SQLite does.
    local sorting=()
    if [[ $("$initdb" --help) == *--icu-locale* ]]; then
        sorting=(--locale-provider=icu --icu-locale=en-US)
    fi
    make_certificates
    openssl rand -hex 16 >password
    if [[ $EUID -eq 0 ]]; then
        chown -R nobody .
    fi
    "${unprivileged[@]}" "$initdb" --pgdata data --username postgres --auth reject --no-sync \
        --encoding UTF8 --locale C "${sorting[@]}"
    cat >data/pg_hba.conf <<END
local     all postgres              trust
hostssl   all sshca    127.0.0.1/32 scram-sha-256
hostnossl all sshca    127.0.0.1/32 password
END
    # A crash of the server alone loses nothing without fsync. It does lose the commits of a
    # client that leaves synchronous_commit as it is here.
    cat >>data/postgresql.conf <<END
listen_addresses = '127.0.0.1'
unix_socket_directories = '$dir'
max_connections = 300
shared_buffers = 32MB
dynamic_shared_memory_type = mmap
fsync = off
synchronous_commit = off
wal_writer_delay = 10s
ssl = on
ssl_cert_file = '$dir/server.crt'
ssl_key_file = '$dir/server.key'
END
}

# A whole suite makes hundreds of short-lived databases, and connects for each run of sshca-cli.
# SCRAM's hashing would be a tenth of such a run; the tests that start their own server keep it.
tune_for_a_suite() {
    cat >>data/postgresql.conf <<END
autovacuum = off
full_page_writes = off
max_wal_senders = 0
password_encryption = md5
wal_init_zero = off
wal_level = minimal
END
}

start() {
    "${unprivileged[@]}" "$bin/postgres" -D data -p "$(<port)" </dev/null >>log 2>&1 &
    server=$!
    until run pg_isready --quiet; do
        kill -0 "$server" 2>/dev/null || return 1
        sleep 0.05
    done
}

# The port is below those of outgoing connections, so that none takes it between two starts.
start_on_a_free_port() {
    for _ in {1..20}; do
        echo $((20000 + RANDOM % 12000)) >port
        start && return
    done
    return 1
}

# Immediate mode: no checkpoint, so the next start recovers from the log.
crash() {
    if [[ $server ]] && kill -QUIT "$server" 2>/dev/null; then
        wait "$server" || true
    fi
    server=
}

clean_up() {
    local status=$?
    trap '' HUP INT TERM PIPE
    crash
    if [[ $status -eq 1 ]]; then
        tail -20 "$dir/log" >&2 || true
    fi
    rm -rf "$dir"
}

serve() {
    # Not under TMPDIR, which may be closed to the server's user, or too long for a socket.
    dir=$(mktemp -d /tmp/sshca-postgres.XXXXXX)
    trap clean_up EXIT
    trap 'exit 130' HUP INT TERM PIPE
    cd "$dir"
    create >log 2>&1
    if [[ $1 == suite ]]; then
        tune_for_a_suite
    fi
    start_on_a_free_port
    run psql -Xq -v ON_ERROR_STOP=1 <<<"SET synchronous_commit = on; CREATE ROLE sshca LOGIN PASSWORD '$(<password)'"
    echo "$dir"
    while read -r order; do
        case $order in
        crash) crash ;;
        start) start ;;
        *) exit 2 ;;
        esac
        echo "$order"
    done
}

case ${1-} in
serve) serve "${2-}" ;;
new-database)
    dir=$2
    name=ca_$$_$RANDOM
    run createdb --owner sshca "$name"
    echo "postgres://sshca:$(<"$dir/password")@127.0.0.1:$(<"$dir/port")/$name"
    ;;
run)
    dir=$2
    run "${@:3}"
    ;;
with)
    # Only this shell holds the pipe, so the server ends with it, however it ends.
    coproc "$0" serve suite
    read -r dir <&"${COPROC[0]}"
    PGPASSWORD=$(<"$dir/password") SSHCA_TEST_POSTGRES=$dir "${@:2}"
    ;;
*)
    echo "usage: $0 serve | new-database DIR | run DIR PROGRAM ARG... | with COMMAND..." >&2
    exit 2
    ;;
esac
