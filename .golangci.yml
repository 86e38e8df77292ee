version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - misspell # with no locale, so British and American spelling both pass
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - wastedassign
  settings:
    # Imports run one way, from cmd/op down. docs/contributing/architecture.md has the picture.
    depguard:
      rules:
        provider-is-on-top:
          files: ["!$test", "!${base-path}/cmd/**", "!${base-path}/op/**"]
          deny:
            - {pkg: portvakt/op, desc: only cmd/op may import the provider}
        # Inside op/internal: session → grant → login → {failover, request}, and watch → login.
        # Only op itself imports watch, session and admission.
        session-lies-above-grant:
          files:
            - "!$test"
            - ${base-path}/op/internal/session/**
          list-mode: lax
          allow:
            - portvakt/op/internal/grant$
            - portvakt/op/internal/login$
            - portvakt/op/internal/failover$
            - portvakt/op/internal/request$
            - portvakt/op/internal/millis$
          deny:
            - {pkg: portvakt/op, desc: session imports only grant and what lies below it}
        grant-lies-above-login:
          files:
            - "!$test"
            - ${base-path}/op/internal/grant/**
          list-mode: lax
          allow:
            - portvakt/op/internal/login$
            - portvakt/op/internal/failover$
            - portvakt/op/internal/request$
            - portvakt/op/internal/millis$
          deny:
            - {pkg: portvakt/op, desc: grant imports only login and what lies below it}
        watch-lies-above-login:
          files:
            - "!$test"
            - ${base-path}/op/internal/watch/**
          list-mode: lax
          allow:
            - portvakt/op/internal/login$
            - portvakt/op/internal/failover$
            - portvakt/op/internal/request$
            - portvakt/op/internal/millis$
          deny:
            - {pkg: portvakt/op, desc: watch imports only login and what lies below it}
        login-lies-above-the-leaves:
          files:
            - "!$test"
            - ${base-path}/op/internal/login/**
          list-mode: lax
          allow:
            - portvakt/op/internal/failover$
            - portvakt/op/internal/request$
            - portvakt/op/internal/millis$
          deny:
            - {pkg: portvakt/op, desc: "login imports only failover, request and millis"}
        leaves-of-op-stand-alone:
          files:
            - "!$test"
            - ${base-path}/op/internal/admission/**
            - ${base-path}/op/internal/dpop/**
            - ${base-path}/op/internal/failover/**
            - ${base-path}/op/internal/millis/**
            - ${base-path}/op/internal/ratelimit/**
            - ${base-path}/op/internal/request/**
          deny:
            - {pkg: portvakt/op, desc: this package imports no other part of op}
        services-are-wired-in-one-place:
          files: ["!$test", "!${base-path}/cmd/**"]
          deny:
            - {pkg: portvakt/upstream/bankid, desc: use the contract in portvakt/upstream}
            - {pkg: portvakt/upstream/eapi, desc: use the contract in portvakt/upstream}
            - {pkg: portvakt/upstream/freja, desc: use the contract in portvakt/upstream}
            - {pkg: portvakt/upstream/oidc$, desc: use the contract in portvakt/upstream}
            - {pkg: portvakt/upstream/signicat, desc: use the contract in portvakt/upstream}
        below-the-configuration:
          files:
            - "!$test"
            - ${base-path}/internal/audit/**
            - ${base-path}/internal/claims/**
            - ${base-path}/internal/clients/**
            - ${base-path}/internal/keys/**
            - ${base-path}/internal/oauth/**
            - ${base-path}/internal/vault/**
          deny:
            - {pkg: portvakt/internal/cluster, desc: it lies above this package}
            - {pkg: portvakt/internal/config, desc: it lies above this package}
            - {pkg: portvakt/web, desc: only the provider and the configuration know of pages}
        upstream-knows-no-clients-sql-or-html:
          files: ["!$test", "${base-path}/upstream/**"]
          list-mode: lax
          allow: [portvakt/upstream, portvakt/internal/certfile, portvakt/internal/settings]
          deny:
            - {pkg: portvakt/, desc: a service knows only the contract and its own settings}
            - {pkg: database/sql, desc: a service knows no SQL}
            - {pkg: html/template, desc: a service knows no HTML}
        storage-is-sql-alone:
          files: ["!$test", "${base-path}/storage/**", "${base-path}/migrations/**"]
          list-mode: lax
          allow: [portvakt/migrations]
          deny:
            - {pkg: portvakt/, desc: storage knows only its migrations}
        pages-know-no-oidc-or-sql:
          files: ["!$test", "${base-path}/web/**"]
          list-mode: lax
          allow: [portvakt/upstream$, portvakt/internal/logo, portvakt/internal/recent, portvakt/internal/settings, portvakt/internal/textfile]
          deny:
            - {pkg: portvakt/, desc: pages are told what to show}
        simulators-share-nothing-with-clients:
          files: ["!$test", "${base-path}/internal/simulator/**"]
          list-mode: lax
          allow: [portvakt/internal/simulator, portvakt/internal/settings, portvakt/internal/textfile]
          deny:
            - {pkg: portvakt/, desc: one mistake would pass on both sides}
        test-support-is-not-the-product:
          files: ["!$test", "!${base-path}/internal/testonly/**", "!${base-path}/e2e/**"]
          deny:
            - {pkg: portvakt/internal/testonly, desc: it is for tests and the benchmark alone}
    errcheck:
      exclude-functions:
        # A failed write means that the client has gone; there is nobody to tell.
        - (net/http.ResponseWriter).Write
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments:
            - allowTypesBefore: "*testing.T,*testing.B,testing.TB"
        - name: context-keys-type
        - name: dot-imports
        - name: error-naming
        - name: error-return
        - name: errorf
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
        - name: var-declaration
    staticcheck:
      checks:
        - all
        - -QF* # matters of taste
        - -ST1000 # revive checks package comments
        - -ST1003 # names follow the specifications
        - -ST1005 # errors may open with a name, such as Freja
        - -ST1020
        - -ST1021
        - -ST1022
  exclusions:
    presets:
      - std-error-handling
    paths:
      - node_modules
    rules:
      # Test helpers close bodies out of the linter's sight, and take arguments for clarity.
      - path: _test\.go$
        linters: [bodyclose, unparam]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
