CREATE TABLE execution_hook_overrides (
    seq SERIAL_KEY,
    account_id STRING NOT NULL,
    id STRING NOT NULL,
    app_id STRING NOT NULL,
    execution_hook_id STRING NOT NULL,
    enabled STRING NOT NULL CHECK (enabled IN ('true', 'false')),
    etag STRING NOT NULL,
    modified BIGINT NOT NULL,
    body STRING NOT NULL,
    UNIQUE (account_id, id),
    UNIQUE (account_id, execution_hook_id, app_id),
    FOREIGN KEY (account_id, app_id) REFERENCES apps (account_id, id) ON DELETE CASCADE,
    FOREIGN KEY (account_id, execution_hook_id) REFERENCES execution_hooks (account_id, id) ON DELETE CASCADE
);
CREATE INDEX execution_hook_overrides_in_order ON execution_hook_overrides (account_id, app_id, seq);
