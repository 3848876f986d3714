package tierfaults

import (
	"errors"
	"slices"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A placement says which ids probes may have, and so where in a Cluster their tokens are.
type placement func(id int64) bool

func anywhere(int64) bool { return true }

// newLot creates a probe of each kind.
func (s *site) newLot(t *testing.T, where placement) (lot []probe) {
	t.Helper()
	for _, k := range kinds {
		for s.lastID++; !where(s.lastID); {
			s.lastID++
		}
		p := probe{k, s.lastID}
		if lot = append(lot, p); k.create != "" {
			servers.Exec(t, s.Database.DB, p.fill(k.create))
		}
	}
	return lot
}

func (s *site) truth(t *testing.T, p probe) int64 {
	t.Helper()
	n, err := answer(p.load(t.Context(), s.Database.DB))
	must(t, err)
	return n
}

// findInRedis returns nil if a new service gets all the probes without a database.
// That stores nothing, so it may be tried again.
func (s *site) findInRedis(t *testing.T, probes []probe) error {
	t.Helper()
	w := s.startWitness(t, "a service without a database", nil)
	defer w.stop()
	return w.read(t, probes)
}

// share returns when Redis holds the probes, with all that it takes to vouch for them.
func (s *site) share(t *testing.T, probes []probe) {
	t.Helper()
	fleetrig.Await(t, "entries to be shared", func() error {
		w := s.startWitness(t, "the first service to ask", s.Database.DB)
		defer w.stop()
		if w.read(t, probes) == nil {
			return nil
		}
		return s.findInRedis(t, probes)
	})
}

// A trial is a set of entries in Redis that are made stale. A read repairs them,
// so each reader gets a lot of its own.
type trial struct {
	*site
	where placement
	lots  [][]probe
	// spared are left unchanged.
	spared []probe
	// readers run from before the trial's reads.
	readers []*witness
}

func (s *site) plant(t *testing.T, where placement) *trial {
	t.Helper()
	const readers, rounds = 3, 2
	tr := &trial{site: s, where: where, readers: []*witness{s.veteran}}
	for range readers * rounds {
		tr.lots = append(tr.lots, s.newLot(t, where))
	}
	tr.spared = slices.DeleteFunc(s.newLot(t, where), probe.changesWithAnyRow)
	s.share(t, append(slices.Concat(tr.lots...), tr.spared...))
	return tr
}

// change makes the entries stale.
func (tr *trial) change(t *testing.T) {
	t.Helper()
	for _, p := range slices.Concat(tr.lots...) {
		if p.change == "" {
			continue
		}
		old := tr.truth(t, p)
		if servers.Exec(t, tr.Database.DB, p.fill(p.change)); tr.truth(t, p) == old {
			t.Fatalf("%s has not changed", p)
		}
	}
}

// addLatecomer is for a Redis that has had the deletes and is about to lose them.
// A service that starts now has the sidecar's summary but has not seen the changes:
// only a mark can tell it that a token is out of date.
func (tr *trial) addLatecomer(t *testing.T) {
	t.Helper()
	tr.veteran.sync(t)
	w := tr.startWitness(t, "a service that started after the changes", tr.Database.DB)
	tr.awaitSpared(t) // the marks and the summary have passed its start
	_ = w.read(t, tr.spared)
	tr.readers = append(tr.readers, w)
}

// read gives a lot to each reader, and to a service that has only just started.
func (tr *trial) read(t *testing.T) {
	t.Helper()
	fresh := tr.startWitness(t, "a new service", tr.Database.DB)
	defer fresh.stop()
	for _, w := range append([]*witness{fresh}, tr.readers...) {
		_ = w.read(t, tr.takeLot()) // loads are right here
	}
}

func (tr *trial) takeLot() (lot []probe) {
	lot, tr.lots = tr.lots[0], tr.lots[1:]
	return lot
}

// awaitReaders waits until the readers get answers from Redis again. One that
// still skips it would be right for the wrong reason.
func (tr *trial) awaitReaders(t *testing.T) {
	t.Helper()
	for _, w := range tr.readers {
		fleetrig.Await(t, w.name+" to reach Redis", func() error {
			_ = w.read(t, tr.newLot(t, tr.where)) // enough requests to open a breaker
			if w.client.Stats().SharedDown {
				return errors.New("it gets no answer")
			}
			return nil
		})
	}
}

// finish follows the end of the fault. Its reads come when the marks have passed
// the changes, so that a token which has outlived its delete would be believed.
func (tr *trial) finish(t *testing.T, dropped ...*fleetrig.Service) {
	t.Helper()
	tr.awaitInUse(t, tr.where)
	tr.read(t)
	tr.verify(t, dropped...)
}

// finishIntact is finish for a Redis that has lost nothing but time.
func (tr *trial) finishIntact(t *testing.T) {
	t.Helper()
	tr.finish(t)
	tr.awaitSpared(t)
}

func (tr *trial) awaitSpared(t *testing.T) {
	t.Helper()
	fleetrig.Await(t, "the unchanged entries", func() error { return tr.findInRedis(t, tr.spared) })
}
