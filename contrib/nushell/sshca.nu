# sshca's temporary keys as Nushell tables: `use sshca.nu *`.
# SSHCA_DIR or SSHCA_PORTAL chooses the CA. Values go to sshca-cli as --flag=value or after --,
# so that none can become an option.

# Make a temporary key or one-time password. The secret is returned this once.
export def generate-key [
    server: string@servers # [user@]host[:port]
    --user: string # The account on the server
    --ttl: duration # How long it is valid (default: 1hr)
    --type: string@types # dynamic (default), ca or otp
    --ip: string # The only address or network that may use it
    --principal: string # The certificate's principal
    --role: string # The role at VAULT_ADDR
    --vault-mount: string # Where the SSH engine of VAULT_ADDR is mounted
    --agent # Load the key into ssh-agent instead of returning it
]: nothing -> record {
    let flags = {
        user: $user
        ttl: (if $ttl != null { $"($ttl // 1sec)s" })
        type: $type
        ip: $ip
        principal: $principal
        role: $role
        vault-mount: $vault_mount
    }
    | items {|name, value| if $value != null { $"--($name)=($value)" } }
    | append (if $agent { "--agent" })
    | compact
    call [generate-key ...$flags -- $server] | with-dates
}

# Add dynamic keys to their servers' authorized_keys.
export def deploy-key [
    id?: string@ids # Default: the keys or ids in the pipeline
]: any -> table {
    for-each-key deploy-key $id
}

# List the temporary keys in force, and those still to be removed from a server.
export def list-keys [
    --expired # Add the expired and revoked ones
]: nothing -> table {
    call ([list-keys (if $expired { "--expired" })] | compact) | each { with-dates }
}

# End temporary keys, and remove them from their servers.
export def revoke-key [
    id?: string@ids # Default: the keys or ids in the pipeline
]: any -> table {
    for-each-key revoke-key $id
}

# Remove expired keys from their servers, and retry removals that failed.
export def cleanup []: nothing -> record {
    call [cleanup]
}

# Count the temporary keys.
export def stats []: nothing -> record {
    call [stats] | with-dates
}

def call [arguments: list<string>]: nothing -> any {
    let result = ^sshca-cli --json ...$arguments | complete
    if $result.exit_code != 0 {
        error make --unspanned {msg: ($result.stderr | str trim)}
    }
    print --stderr --no-newline $result.stderr
    $result.stdout | from json
}

# One server that is down must not leave the later keys untouched.
def for-each-key [command: string, id: any]: any -> table {
    let piped = $in
    let keys = $id | default $piped
    if $keys == null {
        error make --unspanned {msg: $"give ($command) an id, or pipe keys into it"}
    }
    let attempts = [] | append $keys | each {|key|
        let id = if ($key | describe) == string { $key } else { $key.id }
        try { {done: (call [$command -- $id] | with-dates)} } catch {|error| {failed: $error.msg} }
    }
    let failures = $attempts | get failed? | compact
    if ($failures | is-not-empty) {
        error make --unspanned {msg: ($failures | str join "\n")}
    }
    $attempts | get done
}

def with-dates []: record -> record {
    let record = $in
    $record | columns | where $it ends-with _at | reduce --fold $record {|name, dated|
        if ($dated | get $name) == null { $dated } else { $dated | into datetime $name }
    }
}

def types []: nothing -> table {
    [
        [value description];
        [dynamic "A key that deploy-key adds to authorized_keys"]
        [ca "A key with a certificate"]
        [otp "A one-time password"]
    ]
}

def ids []: nothing -> list {
    known-keys | each {|key| {value: $key.id, description: $"($key.user)@($key.target_server)"} }
}

def servers []: nothing -> list {
    known-keys --expired | get target_server | uniq
}

# A completion stays silent when there is no CA to ask.
def --wrapped known-keys [...flags]: nothing -> list {
    let result = ^sshca-cli --json list-keys ...$flags | complete
    if $result.exit_code == 0 { $result.stdout | from json } else { [] }
}
