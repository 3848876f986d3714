package track

// maxRecent is the least number of changed rows that are remembered for loads
// under way. A load that more have overtaken counts as changed if its shape is.
const maxRecent = 1 << 15

// BeginLease notes that a load begins, and will check its targets against Seq
// as it is now or later. EndLease must follow.
func (t *Tracker) BeginLease() { t.recent.leases++ }

// EndLease notes that a load will ask no more.
func (t *Tracker) EndLease() {
	if t.recent.leases--; t.recent.leases == 0 {
		t.recent.young, t.recent.old = nil, nil
	}
}

// Changed reports whether target may have changed since a lease began.
func (t *Tracker) Changed(target Target, since Seq) bool {
	s, r := target.shape, &t.recent
	if s.dropped > since {
		return true
	}
	return s.rowChanged > since && max(r.forgotten, r.young[target.hash], r.old[target.hash]) > since
}

// recent remembers when rows changed, in two generations, while there are leases.
type recent struct {
	leases     int
	young, old map[uint64]Seq
	oldEnds    Seq // the last number in old
	forgotten  Seq // the last number in a generation that was let go
}

func (r *recent) add(hash uint64, seq Seq) {
	if r.leases == 0 {
		return
	}
	if len(r.young) >= maxRecent {
		r.forgotten, r.oldEnds = r.oldEnds, seq
		r.old, r.young = r.young, nil
	}
	if r.young == nil {
		r.young = make(map[uint64]Seq)
	}
	r.young[hash] = seq
}
