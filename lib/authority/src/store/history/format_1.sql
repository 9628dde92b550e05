-- The login history. It is no part of the ledger: SQLite keeps it in a file of its own, and in
-- PostgreSQL it has a lock of its own. Times are Unix seconds.

CREATE TABLE history_state (
    format BIGINT NOT NULL,
    last_id BIGINT NOT NULL,
    -- Entries that were received before this may have been removed.
    removed_before BIGINT NOT NULL DEFAULT 0
);

-- A login's end changes its row, and no index has the columns that this changes.
CREATE TABLE history_events (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    at BIGINT NOT NULL,
    host TEXT NOT NULL,
    received_at BIGINT NOT NULL,
    user_name TEXT,
    account TEXT,
    address TEXT,
    method TEXT,
    break_glass BIGINT NOT NULL,
    serial BIGINT,
    key_id TEXT,
    fingerprint TEXT,
    rule TEXT,
    request TEXT,
    closed_at BIGINT,
    end_reason TEXT,
    login BIGINT,
    service TEXT,
    target TEXT,
    would_refuse BIGINT NOT NULL,
    reason TEXT,
    lost BIGINT
);
CREATE INDEX history_by_time ON history_events (kind, at, id);
CREATE INDEX history_by_host ON history_events (host, kind, at, id);
CREATE INDEX history_by_user ON history_events (LOWER(user_name), kind, at, id);
CREATE INDEX history_by_account ON history_events (account, kind, at, id);
CREATE INDEX history_by_key ON history_events (fingerprint, kind, at, id);
CREATE INDEX history_by_request ON history_events (request, kind, at, id) WHERE request IS NOT NULL;
CREATE INDEX history_without_certificate ON history_events (kind, at, id, method) WHERE method <> 'certificate';
CREATE INDEX history_of_break_glass ON history_events (kind, at, id) WHERE break_glass = 1;
CREATE INDEX history_of_break_glass_by_id ON history_events (id) WHERE break_glass = 1;
CREATE INDEX history_of_would_refuse ON history_events (kind, at, id) WHERE would_refuse = 1;

CREATE TABLE history_open (
    id INTEGER PRIMARY KEY,
    host TEXT NOT NULL,
    -- The host's own name for the login.
    login_key TEXT NOT NULL,
    opened_at BIGINT NOT NULL
);
CREATE INDEX history_open_by_host ON history_open (host);
CREATE INDEX history_open_by_key ON history_open (login_key);

-- The closed logins that lasted over an hour. With these and the open ones, a search finds the
-- logins that began before its period without reading all that came before.
CREATE TABLE history_long (
    id INTEGER PRIMARY KEY,
    opened_at BIGINT NOT NULL,
    closed_at BIGINT NOT NULL
);
CREATE INDEX history_long_by_end ON history_long (closed_at, opened_at);

CREATE TABLE history_hosts (
    host TEXT PRIMARY KEY,
    first_heard_at BIGINT NOT NULL DEFAULT 0,
    heard_at BIGINT NOT NULL,
    silent_after BIGINT NOT NULL,
    problem TEXT,
    -- 1 after `hosts remove`. Its progress is kept, in case it registers again.
    removed BIGINT NOT NULL DEFAULT 0,
    -- The problem that it had before its last report, or earlier, and when that ended.
    past_problem TEXT,
    past_problem_until BIGINT,
    -- JSON: how far its streams have been stored, and how much it has sent today.
    progress TEXT NOT NULL
);

-- For charts, which would otherwise count every entry.
CREATE TABLE history_hours (
    hour BIGINT NOT NULL,
    kind TEXT NOT NULL,
    entries BIGINT NOT NULL,
    PRIMARY KEY (hour, kind)
);
