PREFIX ?= /usr/local
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PACKAGES ?= ./...
FUZZTIME ?= 1m
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64

BUILD = CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)'
# sh and zsh pass the ~ of PREFIX=~/.local on as it is.
BINDIR = $(patsubst ~/%,$(HOME)/%,$(DESTDIR)$(PREFIX)/bin)

# The commit of the last release, which the benchmark runs beside this one.
RELEASE := 0bb5571
GOLANGCI_VERSION := v2.15.0
GOLANGCI := bin/golangci-lint-$(GOLANGCI_VERSION)
OAUTH2_PROXY_VERSION := v7.15.6
SPRING_DIR := e2e/clients/spring
SPRING_API_DIR := e2e/clients/spring-api
NPM_DIR := e2e/browser/npm
ESLINT := $(NPM_DIR)/node_modules/.bin/eslint

ifeq ($(CI),true)
RACE ?= 1
endif
ifeq ($(RACE),1)
RACE_FLAG := -race
# End-to-end tests read this, and build the binary with the race detector too.
export OP_TEST_RACE := 1
endif

# Programs of the e2e module. They are built there and run from here. Go decides whether they are out of date.
TOOLS := bin/bench bin/conformance bin/dist

.PHONY: build install dist demo test lint bench conformance fuzz help $(TOOLS)

build: ## Build bin/op, one static binary
	$(BUILD) -o bin/op ./cmd/op

install: build ## Install op in PREFIX/bin (PREFIX=/usr/local; DESTDIR is honoured)
	install -d '$(BINDIR)'
	install -m 755 bin/op '$(BINDIR)/op'

dist: build bin/dist ## Write archives, Debian packages, SBOMs and checksums to dist/ (PLATFORMS=linux/amd64 to choose)
	for platform in $(PLATFORMS); do \
		GOOS=$${platform%/*} GOARCH=$${platform#*/} $(BUILD) -o bin/$$platform/op ./cmd/op || exit 1; \
	done
	rm -rf dist
	bin/dist -version '$(VERSION)' $(PLATFORMS:%=bin/%/op)

demo: ## Run the provider, simulated eIDs and a sample application
	go run ./cmd/op demo

# -count=1, since Go's test cache notices neither a newly installed tool nor a change to the binary under test.
test: ## Run the tests of both modules (RACE=1 for the race detector; PACKAGES='./op ./e2e/faults' to choose)
	go run ./internal/testonly/gotest -count=1 -timeout 45m $(RACE_FLAG) $(PACKAGES)

lint: $(GOLANGCI) $(ESLINT) ## Run gofmt, go vet, golangci-lint and eslint (needs npm)
	@files=$$(find . -name node_modules -prune -o -name '*.go' -exec gofmt -l {} +) || exit 1; \
	if [ -n "$$files" ]; then echo "Run gofmt -w on:" $$files >&2; exit 1; fi
	go vet ./...
	go -C e2e vet ./...
	$(GOLANGCI) run
	cd e2e && ../$(GOLANGCI) run
	$(ESLINT) --config $(NPM_DIR)/eslint.config.js web/static e2e

# Only the part that runs oidc-provider needs npm.
bench: $(if $(findstring peer,$(BENCHFLAGS)),e2e/bench/peer/node_modules)
bench: build bin/bench bin/op-$(RELEASE) ## Measure beside the last release (needs git, Postgres and nginx; BENCHFLAGS=-h for choices)
	bin/bench -release bin/op-$(RELEASE) $(BENCHFLAGS)

conformance: build bin/conformance ## Run the OpenID Foundation's tests in the suite at SUITE=URL (CONFORMANCEFLAGS=-h for choices)
	bin/conformance -suite '$(SUITE)' -issuer '$(ISSUER)' -method '$(METHOD)' $(CONFORMANCEFLAGS)

fuzz: ## Run every fuzz target for FUZZTIME each (1m)
	@list=$$(go test -list '^Fuzz' $(PACKAGES)) || { echo "$$list"; exit 1; }; \
	echo "$$list" | awk '/^Fuzz/ { names[n++] = $$1 } /^ok/ { while (n) print $$2, names[--n] }' | \
	while read -r package target; do \
		echo "$$package $$target"; \
		go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x "$$package" || exit 1; \
	done

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "  make %-12s %s\n", $$1, $$2 }' Makefile

$(TOOLS):
	go -C e2e build -o ../$@ ./$(@F)

bin/op-$(RELEASE):
	mkdir -p bin && source=$$(mktemp -d) && trap 'rm -rf "$$source"' EXIT && git archive $(RELEASE) | tar -x -C "$$source" && \
	cd "$$source" && $(BUILD) -o '$(CURDIR)/$@' ./cmd/op

$(GOLANGCI):
	GOBIN='$(CURDIR)/bin' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)
	mv bin/golangci-lint $@

# Programs that e2e/clients runs. Their tests are skipped until these are made.
bin/oauth2-proxy: Makefile
	GOBIN='$(CURDIR)/bin' CGO_ENABLED=0 go install github.com/oauth2-proxy/oauth2-proxy/v7@$(OAUTH2_PROXY_VERSION)

$(SPRING_DIR)/target/app.jar: $(SPRING_DIR)/pom.xml $(SPRING_DIR)/src/main/java/example/App.java
	mvn --batch-mode --quiet --file $< package

$(SPRING_API_DIR)/target/api.jar: $(SPRING_API_DIR)/pom.xml $(SPRING_API_DIR)/src/main/java/example/Api.java
	mvn --batch-mode --quiet --file $< package

# Not under e2e, where eslint would find Django's scripts.
bin/django-packages: e2e/clients/django/requirements.txt
	rm -rf $@
	/usr/bin/python3 -m pip install --quiet --no-deps --require-hashes --root-user-action=ignore --target $@ -r $<

$(ESLINT): $(NPM_DIR)/package-lock.json
	cd $(NPM_DIR) && npm ci --no-audit --no-fund
	touch $@

e2e/bench/peer/node_modules: e2e/bench/peer/package-lock.json
	cd e2e/bench/peer && npm ci --no-audit --no-fund
	touch $@
