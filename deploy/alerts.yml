# Prometheus alert rules for Portvakt. They expect its scrape job to be called portvakt.
groups:
  - name: portvakt
    rules:
      - alert: PortvaktDown
        expr: up{job="portvakt"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: PortvaktMissing
        expr: absent(up{job="portvakt"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus knows of no replica, so no other alert can fire. Check the scrape job's name and targets.

      - alert: PortvaktNobodyGetsIn
        expr: >-
          sum by (method) (increase(op_login_starts_total[15m])) >= 5
          unless sum by (method) (increase(op_logins_total{outcome="success"}[15m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "People start logins with {{ $labels.method }}, and none succeeds. Try one, and check its upstream's secrets."

      - alert: PortvaktDatabaseAway
        expr: op_db_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use its database, so nobody can log in there. Run op check."

      - alert: PortvaktServerErrors
        expr: sum(rate(op_http_requests_total{status=~"5.."}[5m])) / sum(rate(op_http_requests_total[5m])) > 0.02
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: More than 2% of requests end in a server error. See the log.

      - alert: PortvaktUpstreamFailing
        expr: >-
          sum by (upstream) (rate(op_upstream_errors_total[5m]))
          / sum by (upstream) (rate(op_upstream_duration_seconds_count[5m])) > 0.1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "More than 10% of calls to {{ $labels.upstream }} fail. Run op check."

      - alert: PortvaktLoginsFailing
        expr: >-
          sum by (method) (increase(op_logins_total{outcome=~"error|unavailable|unverified"}[15m])) >= 5
          and sum by (method) (rate(op_logins_total{outcome=~"error|unavailable|unverified"}[15m]))
          / sum by (method) (rate(op_logins_total[15m])) > 0.2
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "More than 20% of logins by {{ $labels.method }} fail through no fault of the person. See the log."

      - alert: PortvaktFallingBack
        expr: sum by (method, fallback) (increase(op_fallbacks_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Logins with {{ $labels.method }} go through {{ $labels.fallback }}, since a service is down. Run op check."

      - alert: PortvaktFull
        expr: increase(op_turned_away_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is full, and asks newcomers to try again. Add replicas, or look at its CPU and at Postgres if op_people is under op_people_max."

      - alert: PortvaktLogoutsFail
        expr: sum by (client) (increase(op_logout_deliveries_total{result="failed"}[10m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.client }} does not take its back-channel logouts, so people stay logged in there. See the log."

      - alert: PortvaktPoolExhausted
        expr: rate(op_db_wait_seconds_total[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Requests at {{ $labels.instance }} queue for the database. Look at Postgres, or raise pool_max_conns."

      - alert: PortvaktKeyNotRotated
        expr: time() - op_key_rotation_timestamp_seconds > 3600
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.algorithm }} key should have rotated an hour ago. See the log."

      - alert: PortvaktReloadFailed
        expr: op_config_reload_failed == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} could not reload, and may not start again with its present file. See the log, or run op check."

      - alert: PortvaktRestartNeeded
        expr: op_config_restart_needed > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has changed settings that need a restart. The log names them."

      - alert: PortvaktUpstreamDisabled
        expr: op_upstream_disabled == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot read a certificate of {{ $labels.upstream }}, so its methods are disabled. Run op check."

      # A setting can list several certificates. It works for as long as the last of them does.
      - alert: PortvaktCertificateExpiring
        expr: max by (instance, upstream, use) (op_certificate_expiry_timestamp_seconds) - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.use }} certificate at {{ $labels.instance }} expires within 30 days. Run op check."
