-- Logins that an administrator has ended.

-- The bundle lists each until `listed_until`, so that a host which was away still ends it.
CREATE TABLE ended_logins (
    -- The host's own name for the login.
    login_key TEXT PRIMARY KEY,
    listed_until BIGINT NOT NULL
);

-- Requests for access.

-- Searching the audit trail.

CREATE INDEX audit_by_day ON audit ((time / 86400), sequence);
CREATE INDEX audit_by_action ON audit (action, sequence);

-- Webhooks.
