-- LIKE finds fields in `body` on both databases. It cannot match inside a text, because JSON puts a
-- backslash before every quote there.

-- What the run is for: its action, or else 'hook' if it tries one hook, or else 'recover'.
ALTER TABLE hook_runs ADD COLUMN purpose STRING NOT NULL DEFAULT 'recover';
UPDATE hook_runs SET purpose = CASE
    WHEN body LIKE '%"action":"snapshot"%' THEN 'snapshot'
    WHEN body LIKE '%"action":"backup"%' THEN 'backup'
    WHEN body LIKE '%"action":"restore"%' THEN 'restore'
    WHEN body LIKE '%"action":"failover"%' THEN 'failover'
    ELSE 'recover'
END;
CREATE INDEX hook_runs_open ON hook_runs (account_id, app_id) WHERE is_open = 1;

-- How many runs have ended in each state. Old runs are deleted, so they cannot be counted later.
CREATE TABLE run_counts (
    seq SERIAL_KEY,
    account_id STRING NOT NULL,
    app_id STRING NOT NULL,
    purpose STRING NOT NULL,
    state STRING NOT NULL,
    total BIGINT NOT NULL,
    last_end BIGINT NOT NULL,
    UNIQUE (account_id, app_id, purpose, state),
    FOREIGN KEY (account_id, app_id) REFERENCES apps (account_id, id) ON DELETE CASCADE
);
INSERT INTO run_counts (account_id, app_id, purpose, state, total, last_end)
SELECT account_id, app_id, purpose, state, count(*), max(modified)
FROM (
    SELECT account_id, app_id, purpose, modified, CASE
        WHEN body LIKE '%"state":"succeeded"%' THEN 'succeeded'
        WHEN body LIKE '%"state":"failed"%' THEN 'failed'
        ELSE 'abandoned'
    END AS state
    FROM hook_runs WHERE leased_id IS NULL
) ended
GROUP BY account_id, app_id, purpose, state;
