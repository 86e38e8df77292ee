# What the suite's browser does, in the suite's own format. ${ISSUER} and ${SUITE} are filled in.
# No step clicks on Portvakt's form_post page: it must send itself.
parts:
  # The eID's page, as the simulators of EAPI and Signicat show it. For another page, change these three in a copy.
  - &approve
    task: Log in, unless a session or an error has skipped the page
    commands:
      - [wait, css, "#approve, #submission_complete", 60]
      - [click, id, approve, optional]
  - &show
    task: Keep the login page for review
    commands:
      - [wait, id, approve, 60, ".", update-image-placeholder]
  - &decline
    task: Cancel the login
    commands:
      - [wait, id, approve, 60]
      - [click, id, cancel]

  - &return
    task: Come back to the suite
    commands:
      - [wait, id, submission_complete, 60]
  - &log-in
    match: ${ISSUER}/authorize*
    tasks: [*approve, *return]

  - &second-login
    - match: ${ISSUER}/authorize*
      match-limit: 1
      tasks: [*approve, *return]
    - match: ${ISSUER}/authorize*
      tasks: [*show, *approve, *return]
  - &bad-redirect
    - match: ${ISSUER}/authorize*
      tasks:
        - task: See that the redirect URI is refused
          commands:
            - [wait, css, "main[data-notice=bad_redirect]", 10, redirect_uri, update-image-placeholder]
  - &refused-logout
    - *log-in
    - match: ${ISSUER}/logout*
      tasks:
        - task: See that the request is refused, and that the person is asked
          commands:
            - [wait, css, "main[data-page=logout]", 10, "invalid_request", update-image-placeholder]
  - &confirmed-logout
    - *log-in
    - match: ${ISSUER}/logout*
      tasks:
        - task: Log out, and see that it is done
          commands:
            - [click, id, logout, optional]
            - [wait, css, "main[data-notice=logged_out]", 10, ".", update-image-placeholder]

browser:
  - *log-in
  - match: ${ISSUER}/logout*
    tasks:
      - task: Come back to the suite unasked
        match: ${SUITE}/test/*/post_logout_redirect*

override:
  oidcc-prompt-login: {browser: *second-login}
  oidcc-max-age-1: {browser: *second-login}
  oidcc-ensure-registered-redirect-uri: {browser: *bad-redirect}

  oidcc-rp-initiated-logout-bad-id-token-hint: {browser: *refused-logout}
  oidcc-rp-initiated-logout-bad-post-logout-redirect-uri: {browser: *refused-logout}
  oidcc-rp-initiated-logout-modified-id-token-hint: {browser: *refused-logout}
  oidcc-rp-initiated-logout-no-id-token-hint: {browser: *refused-logout}
  oidcc-rp-initiated-logout-query-added-to-post-logout-redirect-uri: {browser: *refused-logout}
  oidcc-rp-initiated-logout-no-params: {browser: *confirmed-logout}
  oidcc-rp-initiated-logout-no-post-logout-redirect-uri: {browser: *confirmed-logout}
  oidcc-rp-initiated-logout-only-state: {browser: *confirmed-logout}

  fapi2-security-profile-final-user-rejects-authentication:
    browser:
      - match: ${ISSUER}/authorize*
        tasks: [*decline, *return]
  fapi2-security-profile-final-par-ensure-reused-request-uri-prior-to-auth-completion-succeeds:
    browser:
      - match: ${ISSUER}/authorize*
        match-limit: 1
        tasks:
          - task: Only open the login
      - *log-in
