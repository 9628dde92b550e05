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
    uid BIGINT NOT NULL,
    -- The highest that any range has given.
    highest BIGINT NOT NULL
);

-- The highest UIDs that bundles showed after the ledger went back in time. New UIDs lie above them.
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

-- SCIM. Storing the first user or group fences earlier releases off.

-- Users and groups, as the provider sent them.
CREATE TABLE scim_resources (
    id TEXT PRIMARY KEY,
    -- User or Group.
    kind TEXT NOT NULL,
    -- Counts up within a kind, so that pages keep their order.
    number BIGINT NOT NULL,
    -- The userName or displayName.
    name TEXT NOT NULL,
    lower_name TEXT NOT NULL,
    external_id TEXT,
    -- A JSON object, without a group's members.
    attributes TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    modified_at BIGINT NOT NULL
);
CREATE UNIQUE INDEX scim_resources_by_name ON scim_resources (kind, lower_name);
CREATE INDEX scim_resources_by_external_id ON scim_resources (kind, external_id, number);
CREATE INDEX scim_resources_in_order ON scim_resources (kind, number);

CREATE TABLE scim_members (
    group_id TEXT NOT NULL,
    user_id TEXT NOT NULL,
    PRIMARY KEY (group_id, user_id)
);
CREATE INDEX scim_members_by_user ON scim_members (user_id);

-- When a user last left a group. Sign-ins and tokens from before then no longer vouch for it.
CREATE TABLE scim_departures (
    user_id TEXT NOT NULL,
    lower_group TEXT NOT NULL,
    left_at BIGINT NOT NULL,
    PRIMARY KEY (user_id, lower_group)
);

-- Who each SCIM user is here. The row outlasts the resource.
CREATE TABLE scim_people (
    id TEXT PRIMARY KEY,
    scim_name TEXT NOT NULL,
    external_id TEXT,
    -- active, disabled or deleted.
    state TEXT NOT NULL,
    looked_for TEXT,
    user_name TEXT,
    -- 0 while user_name is only the name that they would have.
    matched BIGINT NOT NULL
);
CREATE INDEX scim_people_in_any_case ON scim_people (LOWER(user_name));
CREATE INDEX scim_people_unmatched ON scim_people (matched, looked_for);

-- The names, addresses and subjects that a SCIM user has had.
CREATE TABLE scim_aliases (
    user_id TEXT NOT NULL,
    alias TEXT NOT NULL,
    seen_at BIGINT NOT NULL,
    PRIMARY KEY (user_id, alias)
);
CREATE INDEX scim_aliases_by_alias ON scim_aliases (alias);

-- The locks that no administrator has also imposed, and that SCIM may therefore lift.
CREATE TABLE scim_locks (
    lower_user TEXT PRIMARY KEY
);

-- The API, SCIM and join tokens that were made through a portal.
CREATE TABLE minted_tokens (
    token_id TEXT PRIMARY KEY,
    lower_maker TEXT NOT NULL,
    -- The API token or web session that the maker came with.
    parent_id TEXT
);
CREATE INDEX minted_tokens_by_maker ON minted_tokens (lower_maker);
CREATE INDEX minted_tokens_by_parent ON minted_tokens (parent_id);

-- Workloads.

-- The user names that workloads have had a certificate under. Each is in held_names too.
CREATE TABLE workloads (
    -- In lower case.
    user_name TEXT PRIMARY KEY
);
