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

CREATE TABLE hook_runs (
    seq SERIAL_KEY,
    account_id STRING NOT NULL,
    id STRING NOT NULL,
    app_id STRING NOT NULL,
    -- 1 while the run is going, or waits for the app's next run to take over from it.
    is_open BIGINT NOT NULL CHECK (is_open IN (0, 1)),
    -- While the run is going: the id of the run around it, or else of its app.
    leased_id STRING,
    lease_expires BIGINT,
    etag STRING NOT NULL,
    modified BIGINT NOT NULL,
    body STRING NOT NULL,
    UNIQUE (account_id, id),
    UNIQUE (account_id, leased_id),
    FOREIGN KEY (account_id, app_id) REFERENCES apps (account_id, id) ON DELETE CASCADE
);
CREATE INDEX hook_runs_in_order ON hook_runs (account_id, app_id, seq);
CREATE INDEX hook_runs_by_expiry ON hook_runs (lease_expires) WHERE lease_expires IS NOT NULL;
