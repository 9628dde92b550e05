-- Serials are unsigned, and stored as the signed integers with the same bits.
-- Times are Unix seconds.

CREATE TABLE ca (
    format BIGINT NOT NULL,
    next_serial BIGINT NOT NULL,
    -- Where the present unbroken run of issued serials began.
    run_start BIGINT NOT NULL,
    -- The current bundle.
    version BIGINT NOT NULL,
    generated_at BIGINT NOT NULL,
    -- 1 while that bundle lacks a change.
    unlisted BIGINT NOT NULL,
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

CREATE TABLE certificates (
    id INTEGER PRIMARY KEY,
    serial BIGINT NOT NULL,
    issuer_id TEXT NOT NULL,
    -- A record is one user's unbroken line of certificates for one key, named by its first serial.
    first_serial BIGINT NOT NULL,
    user_name TEXT NOT NULL,
    label TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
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
    revoked_at BIGINT,
    revoked_by TEXT,
    revoke_reason TEXT
);
CREATE INDEX certificates_by_serial ON certificates (serial);
CREATE INDEX certificates_by_key ON certificates (fingerprint, user_name, id);
CREATE INDEX certificates_by_label ON certificates (user_name, label, id);
CREATE INDEX certificates_by_expiry ON certificates (valid_until, serial) WHERE state = 'issued';

-- Apart from the records, so that searching those reads less.
CREATE TABLE certificate_blobs (
    id INTEGER PRIMARY KEY,
    certificate BLOB NOT NULL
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
