-- Earlier releases go on working beside these tables, until the first policy fences them off.

-- Every policy that was applied.
CREATE TABLE policy_versions (
    version BIGINT PRIMARY KEY,
    applied_by TEXT NOT NULL,
    applied_at BIGINT NOT NULL,
    reason TEXT,
    -- A JSON array of the groups, rules and denials that differ from the version before.
    changed TEXT NOT NULL,
    -- What the file says, as JSON.
    compiled TEXT NOT NULL,
    file TEXT NOT NULL
);

-- One row, from the first policy on.
CREATE TABLE policy_state (
    prefix TEXT NOT NULL,
    version BIGINT NOT NULL,
    -- 1 from when the ledger went back in time until a policy is applied again.
    suspended BIGINT NOT NULL,
    -- What signing needs to know of the policy.
    plain_principals BIGINT NOT NULL,
    admits_everybody BIGINT NOT NULL,
    -- Certificates up to this id were signed with no owner principal.
    last_unowned_id BIGINT NOT NULL,
    -- No host's labels have a lower version than this.
    labels_floor BIGINT NOT NULL DEFAULT 0,
    -- How many changes the signed document may lack.
    pending_changes BIGINT NOT NULL DEFAULT 0,
    -- The signed document: its policy, its revision, its hash, and the hash of what it says.
    document_version BIGINT NOT NULL DEFAULT 0,
    document_revision BIGINT NOT NULL DEFAULT 0,
    document_hash TEXT,
    contents_hash TEXT,
    -- Why the last document could not be made.
    problem TEXT,
    -- 1 once `publish` has put a document into a directory.
    was_published BIGINT NOT NULL DEFAULT 0
);

-- At most one row.
CREATE TABLE policy_document (
    contents BLOB NOT NULL
);

-- The users who were given an owner principal, or held a certificate before the first policy.
CREATE TABLE certificate_owners (
    user_name TEXT PRIMARY KEY
);

-- Groups that are not those of a last sign-in.
CREATE TABLE kept_groups (
    user_name TEXT NOT NULL,
    -- A JSON array.
    group_names TEXT NOT NULL,
    administrator BIGINT NOT NULL,
    -- 1 if their first API token gave them. They count while one of the user's tokens has them too.
    -- 0 if they count only for denials, for example because a lock ended them.
    from_token BIGINT NOT NULL,
    PRIMARY KEY (user_name, from_token)
);
CREATE INDEX kept_groups_in_any_case ON kept_groups (LOWER(user_name));

INSERT INTO kept_groups (user_name, group_names, administrator, from_token)
SELECT user_name, group_names, administrator, 1 FROM credentials
WHERE kind = 'api-token' AND user_name NOT IN (SELECT user_name FROM last_sign_ins) AND id =
    (SELECT id FROM credentials AS own WHERE own.user_name = credentials.user_name
     AND own.kind = 'api-token' AND own.valid_until > $NOW ORDER BY own.created_at DESC, own.id LIMIT 1);

-- In the next two tables, registered_at is the host's approved_at. It keeps a row from passing to
-- another host of the same name that an earlier release has approved.
CREATE TABLE host_labels (
    host_name TEXT PRIMARY KEY,
    registered_at BIGINT NOT NULL,
    -- A JSON object, without the name and the group.
    labels TEXT NOT NULL,
    -- 0 until they are changed.
    labels_version BIGINT NOT NULL
);
CREATE INDEX host_labels_by_version ON host_labels (labels_version);

-- What each host last said of itself.
CREATE TABLE host_states (
    host_name TEXT PRIMARY KEY,
    registered_at BIGINT NOT NULL,
    host_release TEXT,
    -- 1 if it asks the portal about each login.
    authorizes BIGINT NOT NULL,
    -- observe, enforce, or NULL for neither.
    policy_mode TEXT,
    policy_version BIGINT,
    policy_revision BIGINT,
    policy_problem TEXT
);

-- The labels that a join token gives, by its id, and those that a waiting host proposes, by its code.
CREATE TABLE offered_labels (
    offered_by TEXT PRIMARY KEY,
    labels TEXT NOT NULL,
    keep_until BIGINT NOT NULL
);

-- Its row keeps the fence from being deleted. Release 0.1.0 takes the fence for the seal of a move,
-- and its move-ledger would otherwise empty this ledger and put an older copy here.
CREATE TABLE fence_guard (
    setting TEXT PRIMARY KEY REFERENCES settings (name)
);
