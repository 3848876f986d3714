package tierfaults

import (
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestTierOutlivesFaultsOfTheRelay(t *testing.T) {
	t.Parallel()
	nats := servers.NewNATS(t)
	s := newServerSite(t, &sharedMariaDB, nats.URL())
	scenarios{
		{"sidecar killed with deletes undone", s.killSidecar},
		{"stream trimmed past the mark", s.trim},
		{"store wiped", func(t *testing.T) { s.wipe(t, nats) }},
	}.run(t)
}

// killSidecar leaves its successor changes that are in the stream but not in Redis,
// and others that are in neither.
func (s serverSite) killSidecar(t *testing.T) {
	published, unread := s.plant(t, anywhere), s.plant(t, anywhere)
	refuseWrites(t, s.redis)
	published.change(t)
	s.veteran.sync(t)
	s.sidecar.Kill(t)
	acceptWrites(t, s.redis)
	unread.change(t)
	s.AwaitOutage(t)
	s.sidecar.Start(t)
	published.read(t)
	unread.read(t)
	published.finishIntact(t)
	unread.read(t)
}

// trim takes from the stream the deletes that Redis has yet to get.
func (s serverSite) trim(t *testing.T) {
	tr := s.plant(t, anywhere)
	refuseWrites(t, s.redis)
	tr.change(t)
	s.veteran.sync(t)
	cut := s.Stream(t).State.LastSeq + 1
	s.AwaitSequence(t, cut)
	s.AwaitRecovery(t) // the services have read that far
	s.veteran.sync(t)
	must(t, s.Stream(t).Purge(t.Context(), jetstream.WithPurgeSequence(cut)))
	tr.read(t)
	acceptWrites(t, s.redis)
	tr.finish(t)
}

// wipe loses the same deletes with the whole stream.
func (s serverSite) wipe(t *testing.T, nats *servers.NATS) {
	tr := s.plant(t, anywhere)
	refuseWrites(t, s.redis)
	tr.change(t)
	s.veteran.sync(t)
	nats.Wipe(t)
	tr.read(t)
	acceptWrites(t, s.redis)
	tr.finish(t, s.Services...)
}
