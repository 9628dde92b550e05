-- Earlier releases go on working beside these tables.

-- Sign-ins.

-- When the groups of a user's last sign-in lapse. With no row they last.
CREATE TABLE group_lapses (
    user_name TEXT PRIMARY KEY,
    lapses_at BIGINT NOT NULL
);
CREATE INDEX group_lapses_in_any_case ON group_lapses (LOWER(user_name));

-- When a user was last locked or unlocked, or had a key banned. Only later sign-ins count.
CREATE TABLE sign_in_cutoffs (
    -- In lower case.
    user_name TEXT PRIMARY KEY,
    cut_at BIGINT NOT NULL
);

-- Accounts on hosts.

-- Every UID that a user was ever given. No row is deleted, so that none is given twice.
CREATE TABLE uids (
    uid BIGINT PRIMARY KEY,
    user_name TEXT NOT NULL,
    -- 0 once the user has been given another.
    is_current BIGINT NOT NULL,
    -- The administrator who chose it.
    set_by TEXT,
    given_at BIGINT NOT NULL
);
CREATE INDEX uids_by_user ON uids (user_name);

-- At most one row: the UID that was last taken from the range, and so the highest of that range.
CREATE TABLE last_uid (
    uid BIGINT NOT NULL
);

-- Those that bundles named so after the ledger went back in time. A range is used only above them.
CREATE TABLE uid_floors (
    uid BIGINT PRIMARY KEY
);

-- What each host that makes accounts last said of them. registered_at is the host's approved_at.
CREATE TABLE host_accounts (
    host_name TEXT PRIMARY KEY,
    registered_at BIGINT NOT NULL,
    has_account_problems BIGINT NOT NULL,
    -- A JSON object.
    account_report TEXT NOT NULL
);

-- SCIM.

-- Workloads.

-- The user names that workloads have had a certificate under. Each is in held_names too.
CREATE TABLE workloads (
    -- In lower case.
    user_name TEXT PRIMARY KEY
);
