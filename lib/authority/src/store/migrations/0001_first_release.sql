-- Serials are unsigned, and stored as the signed integers with the same bits.
-- Times are Unix seconds.

CREATE TABLE ca (
    format BIGINT NOT NULL,
    next_serial BIGINT NOT NULL,
    -- Where the present unbroken run of issued serials began.
    run_start BIGINT NOT NULL,
    -- The last move of the counter by an import, which can be redone until a serial is taken.
    cleared_from BIGINT NOT NULL DEFAULT 0,
    cleared_to BIGINT NOT NULL DEFAULT 0,
    -- The current bundle.
    version BIGINT NOT NULL,
    generated_at BIGINT NOT NULL,
    -- 1 while that bundle lacks a change.
    unlisted BIGINT NOT NULL,
    -- How many of those changes are more than superseding, and so must not wait.
    pressing_changes BIGINT NOT NULL DEFAULT 0,
    -- The newest bundle that a portal has offered to hosts.
    served_version BIGINT,
    -- The last audit entry, so that a trail that was cut off cannot grow over the gap.
    audit_sequence BIGINT NOT NULL DEFAULT 0,
    audit_hash TEXT NOT NULL DEFAULT '',
    -- The time of the last entry or bundle, unless the clock had jumped by then.
    trusted_time BIGINT NOT NULL DEFAULT 0,
    -- After a restore: the time of the backup, until later revocations are merged or declined.
    awaits_merge_since BIGINT,
    published_directory TEXT,
    published_version BIGINT,
    published_at BIGINT
);

-- The public halves of issuers, root keys and token keys.
CREATE TABLE keys (
    id TEXT PRIMARY KEY,
    position BIGINT NOT NULL,
    purpose TEXT NOT NULL,
    public_key TEXT NOT NULL UNIQUE,
    is_current BIGINT NOT NULL,
    -- Serials below this one were not issued with this key by this ledger.
    first_serial BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);

-- One for each of those keys that is an issuer. A revoked issuer is one whose key is banned.
CREATE TABLE issuers (
    id TEXT PRIMARY KEY,
    name TEXT UNIQUE,
    imported BIGINT NOT NULL,
    -- The highest is the latest default; 0 for one that never was.
    default_order BIGINT NOT NULL,
    retired_at BIGINT,
    -- Once retired, it is trusted at least until then.
    keep_until BIGINT,
    deleted_at BIGINT,
    -- Whether the current bundle trusts it, and the version in which that last changed.
    listed BIGINT NOT NULL,
    listing_version BIGINT NOT NULL
);

CREATE TABLE certificates (
    id INTEGER PRIMARY KEY,
    serial BIGINT NOT NULL,
    issuer_id TEXT NOT NULL,
    -- A record is one user's unbroken line of certificates for one key, named by its first serial.
    first_serial BIGINT NOT NULL,
    user_name TEXT NOT NULL,
    label TEXT NOT NULL,
    -- NULL, with no blob either, for a record imported without its certificate.
    fingerprint TEXT,
    kind TEXT NOT NULL,
    key_id TEXT NOT NULL,
    -- A JSON array.
    principals TEXT NOT NULL,
    issued_at BIGINT NOT NULL,
    valid_from BIGINT NOT NULL,
    valid_until BIGINT NOT NULL,
    -- issued, superseded or revoked. The clock tells active from expired.
    state TEXT NOT NULL,
    superseded_by BIGINT,
    imported BIGINT NOT NULL DEFAULT 0,
    owner_guessed BIGINT NOT NULL DEFAULT 0,
    role_name TEXT,
    -- 1 for a record of its own: it supersedes none, none supersedes it, and it claims no label.
    standalone BIGINT NOT NULL DEFAULT 0,
    -- 0 when a ban or an outside revocation shuts it out, and its serial must not be listed for it.
    listed_by_serial BIGINT NOT NULL DEFAULT 1,
    -- For a renewal: the id of the certificate that its chain began with.
    chain_start BIGINT,
    revoked_at BIGINT,
    revoked_by TEXT,
    revoke_reason TEXT
);
CREATE INDEX imported_by_key_id ON certificates (key_id, serial) WHERE imported = 1;
CREATE INDEX certificates_by_chain ON certificates (chain_start) WHERE chain_start IS NOT NULL;
CREATE INDEX certificates_by_serial ON certificates (serial);
CREATE INDEX certificates_by_key ON certificates (fingerprint, user_name, id);
CREATE INDEX issued_by_key ON certificates (fingerprint, user_name, valid_until) WHERE state = 'issued' AND standalone = 0;
-- All that a search asks of the records that it shows unless told otherwise.
CREATE INDEX unsuperseded_certificates ON certificates (id, state, valid_until, LOWER(user_name), LOWER(key_id)) WHERE state <> 'superseded';
-- A user's standalone records come in order of expiry, so that a batch of them changes one page.
CREATE INDEX certificates_by_user ON certificates (user_name, (CASE WHEN standalone = 0 THEN label END), (CASE WHEN standalone = 0 THEN id ELSE valid_until END));
CREATE INDEX certificates_by_issuer ON certificates (issuer_id, valid_until) WHERE state = 'issued';
CREATE INDEX certificates_by_expiry ON certificates (valid_until, serial) WHERE state = 'issued';
CREATE INDEX certificates_by_issue_time ON certificates (issued_at);

-- Apart from the records, so that searching those reads less.
CREATE TABLE certificate_blobs (
    id INTEGER PRIMARY KEY,
    certificate BLOB NOT NULL
);

-- Leads a search from a part of a name to its users. The first two are in lower case.
CREATE TABLE search_names (
    -- A key ID without the digits at its end.
    key_id_stem TEXT NOT NULL,
    lower_user TEXT NOT NULL,
    user_name TEXT NOT NULL,
    PRIMARY KEY (key_id_stem, lower_user, user_name)
) WITHOUT ROWID;

CREATE TABLE roles (
    name TEXT PRIMARY KEY,
    -- Versioned JSON.
    definition TEXT NOT NULL
);

CREATE TABLE banned_keys (
    fingerprint TEXT PRIMARY KEY,
    banned_at BIGINT NOT NULL,
    banned_by TEXT NOT NULL,
    reason TEXT
);

CREATE TABLE locked_users (
    user_name TEXT PRIMARY KEY,
    locked_at BIGINT NOT NULL,
    locked_by TEXT NOT NULL,
    reason TEXT
);

-- Serials that the next bundle must add.
CREATE TABLE unlisted_serials (
    issuer_id TEXT NOT NULL,
    serial BIGINT NOT NULL,
    ends_logins BIGINT NOT NULL
);

-- The current bundle, its parts, and the exact lists that the next one starts from.
CREATE TABLE derived (
    name TEXT PRIMARY KEY,
    contents BLOB NOT NULL
);

CREATE TABLE audit (
    sequence INTEGER PRIMARY KEY,
    time BIGINT NOT NULL,
    actor TEXT NOT NULL,
    via TEXT NOT NULL,
    action TEXT NOT NULL,
    outcome TEXT NOT NULL,
    user_name TEXT,
    serial BIGINT,
    fingerprint TEXT,
    detail TEXT NOT NULL,
    reason TEXT,
    hash TEXT NOT NULL
);

-- The runs of issued serials that a jump of the counter has closed.
CREATE TABLE issued_runs (
    first_serial BIGINT PRIMARY KEY,
    last_serial BIGINT NOT NULL
);

-- Serials that others issued or revoked, as runs that do not touch. Here the top bit is flipped,
-- so that SQL orders them as unsigned numbers.
CREATE TABLE reserved_serials (
    run_first BIGINT PRIMARY KEY,
    run_last BIGINT NOT NULL
);

-- Revocations that the records alone would not give back, as the KRLs `refused` and `revoked`.
-- `locks` holds, as JSON, the hashed locks that only a merged bundle knew.
CREATE TABLE outside_revocations (
    name TEXT PRIMARY KEY,
    contents BLOB NOT NULL
);

-- The key IDs in those KRLs, in hexadecimal, by the issuer's fingerprint or '' for any issuer.
CREATE TABLE listed_key_ids (
    key_id TEXT NOT NULL,
    issuer TEXT NOT NULL,
    PRIMARY KEY (key_id, issuer)
);

-- Keys that an imported KRL names only by their SHA-1.
CREATE TABLE banned_sha1_keys (
    digest TEXT PRIMARY KEY
);

-- For each root key but the first, its predecessor's SSHSIG.
CREATE TABLE handovers (
    key_id TEXT PRIMARY KEY,
    signature TEXT NOT NULL
);

-- At most one row: the token key that hosts are told of before it signs.
CREATE TABLE staged_token_key (
    key_id TEXT PRIMARY KEY,
    -- The first bundle that lists it, and the first such bundle that was published.
    first_version BIGINT NOT NULL,
    published_version BIGINT,
    published_at BIGINT
);

-- Token keys that sign no more, and stay in the bundle until their tokens have expired.
CREATE TABLE outgoing_token_keys (
    key_id TEXT PRIMARY KEY,
    listed_until BIGINT NOT NULL
);

-- Only the settings that were set.
CREATE TABLE settings (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

-- API tokens, sign-in links and web sessions that have not been ended. A locked user has none.
CREATE TABLE credentials (
    -- SHA-256, in hexadecimal.
    secret_hash TEXT PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    kind TEXT NOT NULL,
    user_name TEXT NOT NULL,
    -- A JSON array and a JSON object.
    group_names TEXT NOT NULL,
    attributes TEXT NOT NULL,
    administrator BIGINT NOT NULL,
    label TEXT,
    created_by TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    valid_until BIGINT NOT NULL
);
CREATE INDEX credentials_by_user ON credentials (user_name, kind, created_at);
CREATE INDEX credentials_by_expiry ON credentials (valid_until);

-- The user that each subject of a sign-on provider is.
CREATE TABLE identities (
    issuer TEXT NOT NULL,
    subject TEXT NOT NULL,
    user_name TEXT NOT NULL,
    linked_at BIGINT NOT NULL,
    linked_by TEXT NOT NULL,
    PRIMARY KEY (issuer, subject)
);
CREATE INDEX identities_by_user ON identities (user_name);

-- Those users' names and personal attributes, in lower case.
CREATE TABLE held_names (
    name TEXT PRIMARY KEY,
    user_name TEXT NOT NULL
);
CREATE INDEX held_names_by_user ON held_names (user_name);

-- Sign-ins at a provider that were completed, until they would have expired.
CREATE TABLE spent_sign_ins (
    state_hash TEXT PRIMARY KEY,
    keep_until BIGINT NOT NULL
);

-- What each user's latest sign-in said of them, for hosts that ask when the user is not there.
CREATE TABLE last_sign_ins (
    user_name TEXT PRIMARY KEY,
    -- A JSON array.
    group_names TEXT NOT NULL,
    administrator BIGINT NOT NULL,
    signed_in_at BIGINT NOT NULL
);

-- Approved hosts. The hashes are NULL until the host has collected its secrets.
CREATE TABLE hosts (
    name TEXT PRIMARY KEY,
    host_group TEXT NOT NULL,
    client_id TEXT NOT NULL,
    scope TEXT NOT NULL,
    approved_by TEXT NOT NULL,
    approved_at BIGINT NOT NULL,
    renewed_at BIGINT,
    -- The bundle that it last said it has installed.
    bundle_version BIGINT,
    last_contact BIGINT,
    refresh_hash TEXT UNIQUE,
    -- The latest access token, and the one before it.
    access_hash TEXT UNIQUE,
    access_until BIGINT NOT NULL DEFAULT 0,
    earlier_hash TEXT UNIQUE,
    earlier_until BIGINT NOT NULL DEFAULT 0
);

-- Enrolments whose secrets are still to be collected.
CREATE TABLE device_grants (
    device_hash TEXT PRIMARY KEY,
    user_code TEXT NOT NULL UNIQUE,
    claimed_name TEXT,
    claimed_group TEXT,
    client_id TEXT NOT NULL,
    scope TEXT NOT NULL,
    -- PKCE, as S256.
    challenge TEXT,
    address TEXT NOT NULL,
    requested_at BIGINT NOT NULL,
    valid_until BIGINT NOT NULL,
    next_poll BIGINT NOT NULL DEFAULT 0,
    denied BIGINT NOT NULL,
    -- Set by the approval.
    host_name TEXT UNIQUE
);
CREATE INDEX device_grants_by_expiry ON device_grants (valid_until);

CREATE TABLE join_tokens (
    secret_hash TEXT PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    host_group TEXT NOT NULL,
    -- A JSON array of patterns.
    names TEXT NOT NULL,
    uses_left BIGINT NOT NULL,
    created_by TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    valid_until BIGINT NOT NULL
);

-- What each use of a join token has had, while the same machine may still ask for more.
CREATE TABLE join_claims (
    token_id TEXT NOT NULL,
    -- The token's uses_left before this use.
    machine BIGINT NOT NULL,
    name TEXT NOT NULL,
    -- enrolment, or a key's algorithm.
    purpose TEXT NOT NULL,
    fingerprint TEXT,
    open_until BIGINT NOT NULL,
    PRIMARY KEY (token_id, machine, name, purpose)
);
CREATE INDEX join_claims_by_name ON join_claims (token_id, name);
CREATE INDEX join_claims_by_expiry ON join_claims (open_until);

-- Proofs of holding a key that bought a certificate, until they are too old anyway.
CREATE TABLE spent_proofs (
    id TEXT PRIMARY KEY,
    keep_until BIGINT NOT NULL
);
CREATE INDEX spent_proofs_by_expiry ON spent_proofs (keep_until);

-- One-time tokens that hosts have the portal check.
CREATE TABLE central_tokens (
    secret_hash TEXT PRIMARY KEY,
    user_name TEXT NOT NULL,
    group_names TEXT NOT NULL,
    administrator BIGINT NOT NULL,
    account TEXT NOT NULL,
    -- NULL for any.
    fingerprint TEXT,
    host_name TEXT,
    valid_until BIGINT NOT NULL,
    spent BIGINT NOT NULL
);
CREATE INDEX central_tokens_by_user ON central_tokens (user_name);
CREATE INDEX central_tokens_by_expiry ON central_tokens (valid_until);

-- One-time passwords, until they are spent, revoked or expired.
CREATE TABLE one_time_passwords (
    secret_hash TEXT PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    user_name TEXT NOT NULL,
    group_names TEXT NOT NULL,
    administrator BIGINT NOT NULL,
    account TEXT NOT NULL,
    -- A name or an address.
    host_name TEXT NOT NULL,
    role_name TEXT,
    valid_until BIGINT NOT NULL
);
CREATE INDEX one_time_passwords_by_user ON one_time_passwords (user_name);
CREATE INDEX one_time_passwords_by_expiry ON one_time_passwords (valid_until);

-- No private key or password is ever here.
CREATE TABLE temporary_keys (
    id TEXT PRIMARY KEY,
    position BIGINT NOT NULL UNIQUE,
    -- dynamic, ca or otp.
    key_type TEXT NOT NULL,
    -- The key's line, or the certificate's.
    public_key TEXT,
    fingerprint TEXT,
    account TEXT NOT NULL,
    server TEXT NOT NULL,
    owner TEXT NOT NULL,
    role_name TEXT,
    allowed_ip TEXT,
    serial BIGINT,
    otp_id TEXT,
    -- Set if another service issued it.
    external_address TEXT,
    external_lease TEXT,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    revoked_at BIGINT,
    -- 1 from before a deploy starts until a removal succeeds.
    on_server BIGINT NOT NULL DEFAULT 0,
    -- Deploys that have not reported back, and when the last one began.
    open_deploys BIGINT NOT NULL DEFAULT 0,
    deploy_began_at BIGINT NOT NULL DEFAULT 0,
    deployed_at BIGINT,
    removal_tried_at BIGINT NOT NULL DEFAULT 0,
    removal_error TEXT,
    -- Set once it has ended and nothing is left to do.
    cleaned_at BIGINT
);
CREATE INDEX temporary_keys_by_key ON temporary_keys (fingerprint);
CREATE INDEX open_temporary_keys ON temporary_keys (owner) WHERE cleaned_at IS NULL;

-- The last clean-up of everybody's keys (owner ''), and each user's last of their own.
CREATE TABLE temporary_cleanups (
    owner TEXT PRIMARY KEY,
    cleaned_at BIGINT NOT NULL,
    cleaned_count BIGINT NOT NULL
);
