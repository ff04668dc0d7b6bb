# For `promtool test rules`.
rule_files: [../../examples/pyalarm.rules.yml]
evaluation_interval: 1m

tests:
  - name: a primary that works and an idle standby raise nothing
    interval: 1m
    input_series:
      - { series: 'up{job="pyalarm",instance="a"}', values: 1x20 }
      - { series: 'pyalarm_healthy{instance="a"}', values: 1x20 }
      - { series: 'pyalarm_queue_writable{instance="a"}', values: 1x20 }
      - { series: 'pyalarm_queue_oldest_alert_age_seconds{instance="a"}', values: 2x20 }
      - { series: 'pyalarm_feed_silence_seconds{gateway="icu",instance="a"}', values: 1x20 }
      - { series: 'pyalarm_feed_silence_seconds{gateway="icu",instance="b"}', values: 0+60x20 }
      - { series: 'pyalarm_refused_total{instance="a"}', values: 3x20 }
      - { series: 'pyalarm_verdicts_total{instance="a",reason="frames_lost"}', values: 0+1x20 }
      - { series: 'pyalarm_verdicts_total{instance="a",reason="no_pause"}', values: 0+3x20 }
      - { series: 'pyalarm_alert_skew_seconds{instance="a"}', values: 0+0x20 }
      - { series: 'pyalarm_boards_down{instance="a"}', values: 0+0x20 }
      - { series: 'pyalarm_reload_failed{instance="a"}', values: 0+0x20 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 15m, exp_samples: [] }

  - name: each fault raises its alert
    interval: 1m
    input_series:
      - { series: 'up{job="pyalarm",instance="a"}', values: 0+0x20 }
      - { series: 'pyalarm_healthy{instance="a"}', values: 0+0x20 }
      - { series: 'pyalarm_queue_writable{instance="a"}', values: 0+0x20 }
      - { series: 'pyalarm_queue_oldest_alert_age_seconds{instance="a"}', values: 0+60x20 }
      - { series: 'pyalarm_feed_silence_seconds{gateway="icu",instance="a"}', values: 0+60x20 }
      - { series: 'pyalarm_refused_total{instance="a"}', values: 0+1x20 }
      - { series: 'pyalarm_verdicts_total{instance="a",reason="frames_lost"}', values: 0+3x20 }
      - { series: 'pyalarm_verdicts_total{instance="a",reason="no_pause"}', values: 0+1x20 }
      - { series: 'pyalarm_alert_skew_seconds{instance="a"}', values: -9x20 }
      - { series: 'pyalarm_boards_down{instance="a"}', values: 1x20 }
      - { series: 'pyalarm_reload_failed{instance="a"}', values: 1x20 }
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 15m
        exp_samples: [{ labels: "{}", value: 10 }]
