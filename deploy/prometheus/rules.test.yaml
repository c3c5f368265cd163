# Run with `promtool test rules rules.test.yaml`.
rule_files: [rules.yaml]
evaluation_interval: 1m
tests:
  - name: a thaw that stays owed, one that a watcher runs, and a freeze that is too long
    interval: 1m
    input_series:
      - { series: 'astra_thaw_owed{account="a",app="owed",instance="1"}', values: 0 1x8 0x20 }
      - { series: 'astra_thaw_owed{account="a",app="owed",instance="2"}', values: 0 1x8 0x20 }
      - { series: 'astra_thaw_owed{account="a",app="watched"}', values: 0 0 0 1 0x20 }
      - { series: 'astra_frozen_seconds{account="a",app="slow"}', values: 0+60x30 }
    alert_rule_test:
      - { alertname: AstraAppStillFrozen, eval_time: 2m }
      - alertname: AstraAppStillFrozen
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, account: a, app: owed }
            exp_annotations:
              summary: The app owed may still be frozen.
              description: &thaw "`astra app show` says why, and `astra recover` runs the post hooks that it is owed."
      - { alertname: AstraAppStillFrozen, eval_time: 15m }
      - alertname: AstraAppStillFrozen
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: critical, account: a, app: slow }
            exp_annotations: { summary: The app slow may still be frozen., description: *thaw }
      - { alertname: AstraMetricsMissing, eval_time: 18m }
      - alertname: AstraMetricsMissing
        eval_time: 45m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "No astra-server reports on any app, so the other alerts cannot fire." }

  - name: a failure counts until the next success, and a success for 26 hours
    interval: 5m
    input_series:
      - series: astra_last_success_timestamp_seconds{account="a",app="shop",action="snapshot"}
        values: 1 1 1 1 1200x400
      - series: astra_last_failure_timestamp_seconds{account="a",app="shop",action="snapshot"}
        values: 0 0 600x400
      - series: astra_last_success_timestamp_seconds{account="a",app="shop",action="recover"}
        values: 0x400
      - series: astra_last_failure_timestamp_seconds{account="a",app="shop",action="recover"}
        values: 0 0 600x400
    alert_rule_test:
      - { alertname: AstraRunFailed, eval_time: 5m }
      - alertname: AstraRunFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, account: a, app: shop, action: snapshot }
            exp_annotations:
              summary: The last snapshot of the app shop failed.
              description: "`astra history --failed` says why."
      - { alertname: AstraRunFailed, eval_time: 20m }
      - { alertname: AstraNoRecentSuccess, eval_time: 26h }
      - alertname: AstraNoRecentSuccess
        eval_time: 27h
        exp_alerts:
          - exp_labels: { severity: critical, account: a, app: shop, action: snapshot }
            exp_annotations: { summary: No snapshot of the app shop has succeeded for 26 hours. }
