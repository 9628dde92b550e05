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

-- SCIM.

-- Workloads.
