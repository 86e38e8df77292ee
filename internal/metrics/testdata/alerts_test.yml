# For promtool test rules: every alert is quiet on a sound replica, and fires on a broken one.
rule_files: [../../../deploy/alerts.yml]
tests:
  - name: sound
    interval: 1m
    input_series:
      - {series: 'up{job="portvakt"}', values: 1x70}
      - {series: op_db_up, values: 1x70}
      - {series: op_config_reload_failed, values: 1x5 0x64}
      - {series: op_config_restart_needed, values: 1x30 0x39}
      - {series: 'op_upstream_disabled{upstream="freja"}', values: 0x70}
      - {series: 'op_login_starts_total{method="freja"}', values: 0+102x70}
      - {series: 'op_logins_total{method="freja",outcome="success"}', values: 0+1x70}
      - {series: 'op_http_requests_total{status="200"}', values: 0+100x70}
      - {series: 'op_http_requests_total{status="503"}', values: 0+1x70}
      - {series: 'op_upstream_duration_seconds_count{upstream="freja"}', values: 0+100x70}
      - {series: 'op_upstream_errors_total{upstream="freja"}', values: 0+1x70}
      - {series: 'op_logins_total{method="freja",outcome="cancelled"}', values: 0+100x70}
      - {series: 'op_logins_total{method="freja",outcome="error"}', values: 0+1x70}
      - {series: 'op_fallbacks_total{method="bankid",fallback="broker"}', values: 3x70}
      - {series: op_turned_away_total, values: 3x70}
      - {series: 'op_logout_deliveries_total{client="shop",result="delivered"}', values: 0+100x70}
      - {series: 'op_logout_deliveries_total{client="shop",result="failed"}', values: 3x70}
      - {series: op_db_wait_seconds_total, values: 0+1x70}
      - {series: op_key_rotation_timestamp_seconds, values: 4000x70}
      - {series: 'op_certificate_expiry_timestamp_seconds{use="ca",serial="1"}', values: 86400x70}
      - {series: 'op_certificate_expiry_timestamp_seconds{use="ca",serial="2"}', values: 8640000x70}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 70m, exp_samples: []}
  - name: broken
    interval: 1m
    input_series:
      - {series: 'up{job="portvakt"}', values: 0x70}
      - {series: op_db_up, values: 0x70}
      - {series: op_config_reload_failed, values: 1x70}
      - {series: op_config_restart_needed, values: 2x70}
      - {series: 'op_upstream_disabled{upstream="freja"}', values: 1x70}
      - {series: 'op_login_starts_total{method="freja"}', values: 0+1x70}
      - {series: 'op_http_requests_total{status="503"}', values: 0+1x70}
      - {series: 'op_upstream_duration_seconds_count{upstream="freja"}', values: 0+1x70}
      - {series: 'op_upstream_errors_total{upstream="freja"}', values: 0+1x70}
      - {series: 'op_logins_total{method="freja",outcome="error"}', values: 0+1x70}
      - {series: op_turned_away_total, values: 0+1x70}
      - {series: 'op_logout_deliveries_total{client="shop",result="failed"}', values: 0+1x70}
      - {series: op_db_wait_seconds_total, values: 0+100x70}
      - {series: op_key_rotation_timestamp_seconds, values: 0x70}
      - {series: 'op_certificate_expiry_timestamp_seconds{use="ca",serial="1"}', values: 86400x70}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertstate="firing"})', eval_time: 70m, exp_samples: [{value: 14}]}
  - name: missing
    interval: 1m
    input_series:
      - {series: 'up{job="other"}', values: 1x70}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PortvaktMissing",alertstate="firing"})', eval_time: 70m, exp_samples: [{value: 1}]}
  - name: one switch
    interval: 1m
    input_series:
      - {series: 'op_fallbacks_total{method="bankid",fallback="broker"}', values: 0x9 1x60}
    promql_expr_test:
      - {expr: 'count(ALERTS{alertname="PortvaktFallingBack",alertstate="firing"})', eval_time: 12m, exp_samples: [{value: 1}]}
      - {expr: 'ALERTS{alertname="PortvaktFallingBack"}', eval_time: 30m, exp_samples: []}
