package fleetrig

import (
	"slices"
	"strings"
	"testing"
)

// Verify ends a scenario, once its fault has been undone or is there to stay. It
// waits for recovery and audits every service. The test fails if a read was wrong,
// if one of dropped kept a cold entry, or if another service lost one.
func (f *Fleet) Verify(t testing.TB, dropped ...*Service) {
	t.Helper()
	took := f.AwaitRecovery(t)
	for _, s := range f.Services {
		switch audit, gap := s.Audit(t), slices.Contains(dropped, s); {
		case gap && (audit.Kept > 0 || audit.Loaded == 0):
			t.Errorf("%s should have dropped all its entries: %+v", s, audit)
		case !gap && (audit.Loaded > 0 || audit.Kept == 0):
			t.Errorf("%s should have kept its entries: %+v, widenings %v", s, audit, s.Status().Widenings)
		}
	}
	tally := f.TakeTally()
	expectSound(t, tally)
	t.Logf("recovered in %v; %v", took, tally)
}

// TakeTally returns what has been written and read since it, or Verify, was last called.
func (f *Fleet) TakeTally() Tally { return f.history.take() }

func expectSound(t testing.TB, tally Tally) {
	t.Helper()
	if len(tally.Examples) > 0 {
		t.Errorf("%v, such as:\n%s", tally, strings.Join(tally.Examples, "\n"))
	}
}
