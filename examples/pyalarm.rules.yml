# Prometheus's alerting rules for `pyalarm listen --metrics`. See docs/operations.md.
# They expect a job named "pyalarm" for each gateway's listeners, with a label `gateway`.

groups:
  - name: pyalarm
    interval: 5s
    rules:
      - alert: PyalarmDown
        expr: up{job="pyalarm"} == 0
        for: 10s
        labels: { severity: critical }
        annotations:
          summary: The listener {{ $labels.instance }} does not answer.

      - alert: PyalarmCannotPage
        expr: pyalarm_healthy == 0
        for: 5s
        labels: { severity: critical }
        annotations:
          summary: Alerts from {{ $labels.instance }} cannot reach the pager. Its /healthz says why.

      - alert: PyalarmAlertsDelayed
        expr: pyalarm_queue_oldest_alert_age_seconds > 10
        labels: { severity: critical }
        annotations:
          summary: An alert has waited more than 10 s for the pager at {{ $labels.instance }}.

      # A standby has no feed, so this asks whether any of a gateway's listeners has one.
      - alert: PyalarmFeedSilent
        expr: min by (gateway) (pyalarm_feed_silence_seconds) > 30
        labels: { severity: critical }
        annotations:
          summary: No waves come from the gateway {{ $labels.gateway }}. Its alerts may not either.

      - alert: PyalarmQueueNotWritable
        expr: pyalarm_queue_writable == 0
        for: 10s
        labels: { severity: critical }
        annotations:
          summary: The queue's disk at {{ $labels.instance }} is full or failing.

      - alert: PyalarmMessagesRefused
        expr: increase(pyalarm_refused_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has refused messages. Its log says why."

      - alert: PyalarmManyUnjudged
        expr: |
          sum by (instance) (increase(pyalarm_verdicts_total{reason=~"frames_lost|short_history|link_fault"}[1h]))
            > (sum by (instance) (increase(pyalarm_verdicts_total[1h])) > 10) / 2
        labels: { severity: warning }
        annotations:
          summary: Most alarms at {{ $labels.instance }} sound for want of signal.

      - alert: PyalarmClockSkew
        expr: pyalarm_alert_skew_seconds != 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The times of alerts and of waves disagree at {{ $labels.instance }}.

      - alert: PyalarmBoardDown
        expr: pyalarm_boards_down > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A bed's board at {{ $labels.instance }} does not answer, so its alarms all sound.

      - alert: PyalarmReloadFailed
        expr: pyalarm_reload_failed == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} refused its new settings, and would not start with them."
