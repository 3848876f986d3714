package relay

import (
	"context"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func expectOnlyLoads(t *testing.T, users *probe[int], reason string) {
	t.Helper()
	if got := users.loaded(); len(got) != len(users.keys) {
		t.Errorf("only %v were loaded", got)
	}
	contract.Eventually(t, "Sync to say "+reason, func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		err := users.service.Sync(ctx)
		if err == nil {
			t.Fatal("Sync passed")
		}
		return strings.Contains(err.Error(), reason)
	})
}

func TestServiceStartsBeforeNATSAndTheSidecar(t *testing.T) {
	r := newRig(t).withDatabase()
	r.nats.Stop(t)
	users := r.open("").byID("users")
	expectOnlyLoads(t, users, "not connected to NATS")
	r.nats.Start(t)
	expectOnlyLoads(t, users, "start freshet run")
	r.lead()
	users.expectDropped(1, 2, 3)
	r.exec("INSERT INTO users (id) VALUES (2)")
	users.expectDropped(2)
}

func TestServiceStartsWhileItsSidecarIsAway(t *testing.T) {
	r := newRig(t).withDatabase()
	r.lead().stop()
	users := r.open("").byID("users")
	expectOnlyLoads(t, users, "start freshet run")
	r.lead()
	users.service.sync()
	users.loaded()
	r.exec("INSERT INTO users (id) VALUES (2)")
	users.expectDropped(2)
}

func TestServiceWithoutSidecarStartsBeforeNATS(t *testing.T) {
	r := newRig(t)
	r.nats.Stop(t)
	users := r.open("").byID("users")
	expectOnlyLoads(t, users, "not connected to NATS")
	users.invalidate(1)
	r.nats.Start(t)
	users.service.awaitEmptyQueue()
	users.expectDropped(1, 2, 3)
}

func TestWrongSettingsAreErrorsThatNameThemAndHoldNoSecret(t *testing.T) {
	const password = "right-secret"
	r := newRig(t, `authorization { user: ann, password: "`+password+`" }`)
	ours, others := servers.NewCertificates(t), servers.NewCertificates(t)
	addr, secure := r.nats.Addr(), servers.NewNATS(t, ours.NATSConfig()).Addr()
	good, identity := "nats://ann:"+password+"@"+addr, nats.ClientCert(ours.ClientCert, ours.ClientKey)
	with := func(options ...nats.Option) relay.Config {
		return relay.Config{URL: "tls://" + secure, Options: options}
	}
	for name, c := range map[string]struct {
		config relay.Config
		named  string // empty if the settings are right
	}{
		"right password":      {relay.Config{URL: good}, ""},
		"right certificates":  {with(identity, nats.RootCAs(ours.CA)), ""},
		"scheme":              {relay.Config{URL: "http://ann:secret@" + addr}, "URL 1"},
		"escape":              {relay.Config{URL: good + ",nats://ann:secret%zz@" + addr}, "URL 2"},
		"slash":               {relay.Config{URL: "nats://ann:secret/x@" + addr}, "percent-encode"},
		"name":                {relay.Config{URL: good, Name: "shop.>"}, "Config.Name"},
		"replicas":            {relay.Config{URL: good, Replicas: 6}, "Config.Replicas"},
		"password":            {relay.Config{URL: "nats://ann:wrong-secret@" + addr}, "credentials"},
		"token":               {relay.Config{URL: "nats://secret@" + addr}, "credentials"},
		"no password":         {relay.Config{URL: r.url}, "credentials"},
		"server without TLS":  {relay.Config{URL: "tls://ann:" + password + "@" + addr}, "TLS"},
		"authority":           {with(identity, nats.RootCAs(others.CA)), "unknown authority"},
		"client certificate":  {with(nats.ClientCert(others.ClientCert, others.ClientKey), nats.RootCAs(ours.CA)), "TLS"},
		"no certificate":      {with(nats.RootCAs(ours.CA)), "TLS"},
		"missing authority":   {with(nats.RootCAs(filepath.Join(t.TempDir(), "ca.pem"))), "ca.pem"},
		"missing credentials": {relay.Config{URL: good, Options: []nats.Option{nats.UserCredentials(filepath.Join(t.TempDir(), "ann.creds"))}}, "ann.creds"},
	} {
		c.config.Logger, c.config.NoSidecar = r.logger(), true
		c.config.Options = append(c.config.Options, nats.Timeout(patience))
		feed, err := relay.Subscribe(t.Context(), c.config)
		switch {
		case err == nil && c.named == "":
			contract.Follow(t, feed, "").Sync(t)
		case err == nil:
			t.Errorf("%s: Subscribe succeeded, and Close returned %v", name, feed.Close())
		case c.named == "" || !strings.Contains(err.Error(), c.named) || strings.Contains(err.Error(), "secret"):
			t.Errorf("%s: %v", name, err)
		}
	}
}

// It counts goroutines, so it is not parallel.
func TestCloseInAnOutageLeavesNoGoroutine(t *testing.T) {
	r, proxy := rigOn(t, servers.NewNATS(t), "shop").proxied()
	before := runtime.NumGoroutine()
	healthy, cut := r.service(), r.service()
	healthy.byID("users").spread(1)
	must(t, healthy.Close())
	proxy.Refuse()
	neverConnected := r.subscribe()
	cut.byID("users").invalidate(1)
	_ = cut.Close()
	must(t, neverConnected.Close())
	contract.Eventually(t, "the goroutines to end", func() bool { return runtime.NumGoroutine() <= before })
}
