-- Logins that an administrator has ended.

-- The bundle lists each until `listed_until`, so that a host which was away still ends it.
CREATE TABLE ended_logins (
    -- The host's own name for the login.
    login_key TEXT PRIMARY KEY,
    listed_until BIGINT NOT NULL
);

-- Requests for access.

-- Every request that was ever made.
CREATE TABLE access_requests (
    id TEXT PRIMARY KEY,
    -- Counts up, so that lists keep their order.
    number BIGINT NOT NULL UNIQUE,
    lower_user TEXT NOT NULL,
    rule_name TEXT NOT NULL,
    -- A JSON object with a format: the most that it can give.
    terms TEXT NOT NULL,
    reason TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    -- pending, active, denied, ended, lapsed or expired. The first two hold only until open_until.
    state TEXT NOT NULL,
    open_until BIGINT NOT NULL,
    granted_at BIGINT,
    -- Who denied or ended it, and why.
    closed_by TEXT,
    closing_reason TEXT
);
CREATE INDEX access_requests_by_state ON access_requests (state, open_until);
CREATE INDEX access_requests_by_user ON access_requests (lower_user, number);
CREATE INDEX access_requests_by_rule ON access_requests (rule_name, number);

CREATE TABLE request_approvals (
    request_id TEXT NOT NULL,
    user_name TEXT NOT NULL,
    approved_at BIGINT NOT NULL,
    reason TEXT,
    PRIMARY KEY (request_id, user_name)
);

-- Everybody who may have had a hand in a request or an approval: its user under any linked name,
-- and whoever made the API token that it came with.
CREATE TABLE request_parties (
    request_id TEXT NOT NULL,
    lower_name TEXT NOT NULL,
    -- The approval that they had a hand in, or NULL for the request itself.
    approver TEXT,
    PRIMARY KEY (request_id, lower_name)
);
CREATE INDEX request_parties_by_name ON request_parties (lower_name);

-- Searching the audit trail.

CREATE INDEX audit_by_day ON audit ((time / 86400), sequence);
CREATE INDEX audit_by_action ON audit (action, sequence);

-- Webhooks.

CREATE TABLE webhooks (
    name TEXT PRIMARY KEY,
    -- Grows with each write, so that of several portals only one claims a message.
    revision BIGINT NOT NULL,
    -- The portal's JSON, with a version: its cursors, and the message that is being delivered.
    state TEXT NOT NULL,
    problem TEXT,
    problem_until BIGINT NOT NULL,
    retired_at BIGINT
);

-- The hosts that a webhook has announced as behind, until they catch up.
CREATE TABLE webhook_hosts (
    webhook TEXT NOT NULL,
    host TEXT NOT NULL,
    announced_at BIGINT NOT NULL,
    PRIMARY KEY (webhook, host)
);
