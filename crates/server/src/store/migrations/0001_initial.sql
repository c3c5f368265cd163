-- One text for both databases: migrate.rs gives SERIAL_KEY and STRING their meaning in each.
-- `seq` is the creation order. Ids are lower-case UUIDs, and times are microseconds since 1970.

CREATE TABLE settings (
    seq SERIAL_KEY,
    name STRING NOT NULL UNIQUE,
    value STRING NOT NULL
);

CREATE TABLE accounts (
    seq SERIAL_KEY,
    id STRING NOT NULL UNIQUE,
    name STRING NOT NULL,
    created BIGINT NOT NULL
);

CREATE TABLE users (
    seq SERIAL_KEY,
    account_id STRING NOT NULL REFERENCES accounts (id),
    id STRING NOT NULL UNIQUE,
    name STRING NOT NULL,
    role STRING NOT NULL CHECK (role IN ('member', 'viewer')),
    created BIGINT NOT NULL,
    UNIQUE (account_id, id)
);

CREATE TABLE tokens (
    seq SERIAL_KEY,
    user_id STRING NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    id STRING NOT NULL UNIQUE,
    sha256 STRING NOT NULL UNIQUE,
    created BIGINT NOT NULL
);
CREATE INDEX tokens_by_user ON tokens (user_id);

-- In the table of each kind, `body` is the JSON that GET serves and `etag` is its MD5. The columns
-- between `id` and `etag` repeat the fields that the database must keep unique or connected.

CREATE TABLE hook_sources (
    seq SERIAL_KEY,
    account_id STRING NOT NULL REFERENCES accounts (id),
    id STRING NOT NULL,
    name STRING NOT NULL,
    etag STRING NOT NULL,
    modified BIGINT NOT NULL,
    body STRING NOT NULL,
    -- The script, when it is private and so not in `body`.
    private_source STRING,
    UNIQUE (account_id, id),
    UNIQUE (account_id, name)
);
CREATE INDEX hook_sources_in_order ON hook_sources (account_id, seq);

CREATE TABLE apps (
    seq SERIAL_KEY,
    account_id STRING NOT NULL REFERENCES accounts (id),
    id STRING NOT NULL,
    name STRING NOT NULL,
    etag STRING NOT NULL,
    modified BIGINT NOT NULL,
    body STRING NOT NULL,
    UNIQUE (account_id, id),
    UNIQUE (account_id, name)
);
CREATE INDEX apps_in_order ON apps (account_id, seq);

CREATE TABLE execution_hooks (
    seq SERIAL_KEY,
    account_id STRING NOT NULL REFERENCES accounts (id),
    id STRING NOT NULL,
    name STRING NOT NULL,
    hook_source_id STRING NOT NULL,
    app_id STRING,
    etag STRING NOT NULL,
    modified BIGINT NOT NULL,
    body STRING NOT NULL,
    UNIQUE (account_id, id),
    UNIQUE (account_id, name),
    FOREIGN KEY (account_id, hook_source_id) REFERENCES hook_sources (account_id, id),
    FOREIGN KEY (account_id, app_id) REFERENCES apps (account_id, id) ON DELETE CASCADE
);
CREATE INDEX execution_hooks_in_order ON execution_hooks (account_id, seq);
CREATE INDEX execution_hooks_by_source ON execution_hooks (account_id, hook_source_id, seq);
CREATE INDEX execution_hooks_by_app ON execution_hooks (account_id, app_id, seq);

CREATE TABLE entitlements (
    seq SERIAL_KEY,
    account_id STRING NOT NULL REFERENCES accounts (id),
    id STRING NOT NULL,
    etag STRING NOT NULL,
    modified BIGINT NOT NULL,
    body STRING NOT NULL,
    UNIQUE (account_id, id)
);
CREATE INDEX entitlements_in_order ON entitlements (account_id, seq);

CREATE TABLE notifications (
    seq SERIAL_KEY,
    account_id STRING NOT NULL REFERENCES accounts (id),
    id STRING NOT NULL,
    sequence_count BIGINT NOT NULL,
    etag STRING NOT NULL,
    modified BIGINT NOT NULL,
    body STRING NOT NULL,
    UNIQUE (account_id, id),
    UNIQUE (account_id, sequence_count)
);
CREATE INDEX notifications_in_order ON notifications (account_id, seq);

CREATE TABLE unread_notifications (
    seq SERIAL_KEY,
    account_id STRING NOT NULL,
    id STRING NOT NULL,
    user_id STRING NOT NULL,
    notification_id STRING NOT NULL,
    etag STRING NOT NULL,
    modified BIGINT NOT NULL,
    body STRING NOT NULL,
    UNIQUE (account_id, id),
    FOREIGN KEY (account_id, user_id) REFERENCES users (account_id, id) ON DELETE CASCADE,
    FOREIGN KEY (account_id, notification_id) REFERENCES notifications (account_id, id)
);
CREATE INDEX unread_notifications_in_order ON unread_notifications (account_id, user_id, seq);
