version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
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
