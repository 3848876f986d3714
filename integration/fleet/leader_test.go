package fleet

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/wire"
)

const (
	// takeoverLimit is the promise. It rests on the lease, which no load lengthens.
	takeoverLimit = 10 * time.Second
	// catchUpLimit suits a busy machine, but not a successor that waits for the
	// database to give up on the old leader's connection.
	catchUpLimit = 15 * time.Second
)

func TestFleetOutlivesItsSidecarsAndItsDatabase(t *testing.T) {
	onBoth(t, func(t *testing.T, shared *servers.Shared) {
		database, server := servers.New(t, shared.Kind), servers.NewNATS(t)
		network := servers.NewProxy(t, server.Addr())
		s := newSite(t, database, server.URL(), "--nats", "nats://"+network.Addr())
		scenario(t, "lone sidecar killed while a service starts", s.killSidecar)
		scenario(t, "lone sidecar frozen", s.freezeSidecar)

		p := &pair{site: s, standby: s.StartSidecar(t), network: network}
		scenario(t, "leader frozen", p.freezeLeader)
		scenario(t, "leader killed", p.killLeader)
		scenario(t, "database restarted", func(t *testing.T) {
			database.Stop(t)
			s.AwaitOutage(t)
			database.Start(t)
			s.Verify(t)
		})
	})
}

// A pair is a site with a second sidecar.
type pair struct {
	*site
	standby *fleetrig.Sidecar
	network *servers.Proxy // between the first leader and NATS
}

// takeOver stops the leader by fault, and returns once the services follow the other sidecar.
func (p *pair) takeOver(t *testing.T, fault func(testing.TB)) {
	p.standby.AwaitRole(t, "standby")
	began := time.Now()
	fault(t)
	p.sidecar, p.standby = p.standby, p.sidecar
	fleetrig.Await(t, "the standby to lead", func() error { return expectLeading(t, p.sidecar, true) })
	led := time.Since(began).Round(10 * time.Millisecond)
	caughtUp := p.AwaitRecovery(t)
	t.Logf("the standby led after %v, and all services served hits %v later", led, caughtUp)
	if led > takeoverLimit || caughtUp > catchUpLimit {
		t.Errorf("the limits are %v and %v", takeoverLimit, catchUpLimit)
	}
}

func expectLeading(t *testing.T, s *fleetrig.Sidecar, want bool) error {
	if leading := s.Metric(t, "freshet_sidecar_leader") == 1; leading != want {
		return fmt.Errorf("leading is %t", leading)
	}
	return nil
}

func (p *pair) killLeader(t *testing.T) {
	p.takeOver(t, p.sidecar.Kill)
	p.standby.Start(t)
	p.Verify(t)
}

// freezeLeader catches the leader with a message on its way. No look at the lease
// can call that back, so it is the stream that has to refuse it.
func (p *pair) freezeLeader(t *testing.T) {
	p.takeOver(t, func(t testing.TB) {
		t.Helper()
		p.network.Silence()
		p.AwaitOutage(t)
		p.sidecar.Freeze(t)
	})
	b := p.Connect(t)
	successor, err := b.LastChanges(t.Context(), p.Stream(t))
	must(t, err)

	// The old leader is still subscribed, and finds these requests when it wakes.
	probe := newBarrierProbe(t, b)
	for range 10 {
		probe.ask(t)
	}
	p.network.Restore()
	p.standby.Thaw(t)
	fleetrig.Await(t, "the old leader to step down", func() error {
		probe.ask(t)
		return expectLeading(t, p.standby, false)
	})
	p.Verify(t)
	probe.expectOnly(t, successor.Cursor.Term)
	expectOnlyTerm(t, p.Stream(t), successor.Cursor)
}

// expectOnlyTerm checks that all messages after from are of its term.
func expectOnlyTerm(t *testing.T, log bus.Log, from bus.Cursor) {
	for sequence := from.Sequence + 1; sequence <= log.State.LastSeq; sequence++ {
		stored, err := log.GetMsg(t.Context(), sequence)
		must(t, err)
		message, err := new(wire.Decoder).Decode(stored.Data)
		if must(t, err); message.Term != from.Term {
			t.Fatalf("message %d is of term %d, after term %d had begun", sequence, message.Term, from.Term)
		}
	}
}

// A barrierProbe asks for barriers and, unlike a service, hears every answer to each.
type barrierProbe struct {
	bus     *bus.Bus
	inbox   string
	answers *nats.Subscription
	asked   int
}

func newBarrierProbe(t *testing.T, b *bus.Bus) *barrierProbe {
	inbox := b.Conn.NewInbox()
	answers, err := b.Conn.SubscribeSync(inbox + ".*")
	must(t, err)
	return &barrierProbe{bus: b, inbox: inbox, answers: answers}
}

func (p *barrierProbe) ask(t *testing.T) {
	p.asked++
	must(t, p.bus.Conn.PublishRequest(p.bus.Name.Barrier(), fmt.Sprint(p.inbox, ".", p.asked), nil))
	must(t, p.bus.Conn.Flush())
}

// expectOnly checks that each request has had one answer, from the leader of term.
func (p *barrierProbe) expectOnly(t *testing.T, term uint64) {
	for range p.asked {
		reply, err := p.answers.NextMsg(fleetrig.Patience)
		must(t, err)
		if answer, err := wire.DecodeBarrierAnswer(reply.Data); err != nil || answer.Term != term {
			t.Fatalf("in term %d a barrier was answered with %s", term, reply.Data)
		}
	}
	if more, _, err := p.answers.Pending(); err != nil || more > 0 {
		t.Errorf("%d requests had %d answers too many: %v", p.asked, more, err)
	}
}
