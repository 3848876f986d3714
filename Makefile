GO ?= go
LINT_VERSION := v2.15.0
LINT := .tools/golangci-lint-$(LINT_VERSION)/golangci-lint
MODULES := . $(patsubst %/go.mod,%,$(wildcard bench/go.mod))

ifneq ($(wildcard ../shared/data),)
export FRESHET_TESTDATA ?= $(abspath ../shared/data)
endif

.PHONY: test test-stack dist vet lint bench soak

# SQLite's translated C works outside Go's heap, where the race detector sees nothing but still costs its time.
RACE := -race -gcflags='modernc.org/sqlite/lib=-race=false -d=checkptr=0' -gcflags='modernc.org/libc/...=-race=false -d=checkptr=0'

test:
	@sh scripts/install-test-deps.sh
	@set -ex; for module in $(MODULES); do \
		CGO_ENABLED=1 GORACE=atexit_sleep_ms=0 FRESHET_REQUIRE_SERVERS=1 $(GO) -C $$module test $(RACE) -vet=off -count=1 -timeout=20m $(TESTFLAGS) ./...; \
	done

# The test runs without go test, which would not pass on the signal that tells it to take the stack down.
test-stack:
	$(if $(filter 1,$(STANDINS)),GO="$(GO)" sh scripts/stack/standins/build.sh)
	$(GO) test -c -o .tools/stack.test ./integration/stack
	cd integration/stack && exec ../../.tools/stack.test -test.v -stack $(if $(filter 1,$(STANDINS)),-standins) -test.run 'Stack/$(DATABASE)'

dist:
	@GO="$(GO)" sh scripts/dist.sh

vet:
	@set -ex; for module in $(MODULES); do $(GO) -C $$module vet ./...; done

lint: $(LINT)
	@set -ex; for module in $(MODULES); do (cd $$module && "$(CURDIR)/$(LINT)" run --config "$(CURDIR)/.golangci.yml" ./...); done

bench:
	@sh scripts/install-test-deps.sh
	$(GO) -C bench run .
	FRESHET_REQUIRE_SERVERS=1 $(GO) test -run '^$$' -bench . -benchtime 1x -p 1 -timeout 30m ./integration/protection ./integration/feedbench ./integration/tier ./integration/storebench ./integration/querybench

soak:
	@sh scripts/install-test-deps.sh
	FRESHET_REQUIRE_SERVERS=1 $(GO) test ./integration/soak -v -count=1 -timeout 2h -run PromisesHold -writes 1000000 -faults 100 -seed 0 $(SOAKFLAGS)

$(LINT):
	GOBIN="$(CURDIR)/$(@D)" $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
