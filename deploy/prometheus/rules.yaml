# Alerts on the figures of `astra-server serve --metrics-listen`. Every replica gives the same
# figures about runs, so `max` makes one alert of them. Change the two limits to suit your apps.
groups:
  - name: astra
    rules:
      - alert: AstraAppStillFrozen
        expr: |
          max by (account, app) (astra_frozen_seconds) > 15 * 60
          or max by (account, app) (astra_thaw_owed) > 0
        # A watcher needs up to a minute.
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The app {{ $labels.app }} may still be frozen.
          description: "`astra app show` says why, and `astra recover` runs the post hooks that it is owed."

      - alert: AstraRunFailed
        # A restore may not come again for months, so a failure stops counting after a day.
        expr: |
          max by (account, app, action) (astra_last_failure_timestamp_seconds{action!~"recover|hook"})
            >= max by (account, app, action) (astra_last_success_timestamp_seconds)
          > time() - 24 * 3600
        labels:
          severity: warning
        annotations:
          summary: The last {{ $labels.action }} of the app {{ $labels.app }} failed.
          description: "`astra history --failed` says why."

      - alert: AstraNoRecentSuccess
        expr: |
          time() - max by (account, app, action) (astra_last_success_timestamp_seconds{action=~"snapshot|backup"})
          > 26 * 3600
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: No {{ $labels.action }} of the app {{ $labels.app }} has succeeded for 26 hours.

      - alert: AstraMetricsMissing
        expr: absent(astra_thaw_owed)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No astra-server reports on any app, so the other alerts cannot fire.
