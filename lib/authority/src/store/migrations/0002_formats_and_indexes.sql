-- One row for each migration that has run. The highest is the ledger's format.
-- From here on, `ca.format` is the format that a program must know in order to use the ledger.
CREATE TABLE ledger_formats (
    format BIGINT PRIMARY KEY,
    reached_at BIGINT NOT NULL
);

-- These are indexes and not tables, so that they stay true when an earlier release writes.

-- Every lock and unlock, without reading the whole trail.
CREATE INDEX audit_of_locks ON audit (sequence) WHERE action IN ('revoke-user', 'unlock') AND outcome = 'ok';

-- A user's rows, however the name was capitalised.
CREATE INDEX locked_users_in_any_case ON locked_users (LOWER(user_name));
CREATE INDEX credentials_in_any_case ON credentials (LOWER(user_name));
CREATE INDEX identities_in_any_case ON identities (LOWER(user_name));
CREATE INDEX last_sign_ins_in_any_case ON last_sign_ins (LOWER(user_name));
CREATE INDEX one_time_passwords_in_any_case ON one_time_passwords (LOWER(user_name));
CREATE INDEX open_temporary_keys_in_any_case ON temporary_keys (LOWER(owner)) WHERE cleaned_at IS NULL;
CREATE INDEX owners_with_capitals ON search_names (lower_user, user_name) WHERE user_name <> lower_user;
