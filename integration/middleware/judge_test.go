package middleware

import (
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
)

var (
	seed   = flag.Uint64("seed", 1, "the seed of the random arguments and writes")
	passes = flag.Int("passes", 1, "how often each write is made")
)

// A fate is what the middleware must do with a read.
type fate string

const (
	pinned fate = "pinned"
	cached fate = "cached"
	passed fate = "passed"
)

// A probe is one read with fixed arguments. Its answers are all that the caller sees, as text.
type probe struct {
	name          string
	fate          fate
	bare, wrapped func() (string, error)
	// sends tells the read's own statements from those with which the middleware studies the schema.
	sends func(text string) bool

	truth   string
	changes int
	failed  bool
}

// A subject is the probes of one wrapped handle.
type subject struct {
	name   string
	spy    *spy
	probes []*probe
}

// A judge compares the subjects of a site with the bare drivers.
type judge struct {
	*site
	t        *testing.T
	random   *rand.Rand
	subjects []*subject
	after    string // the latest write
	spared   int    // answers that came from an entry older than that
}

func newJudge(t *testing.T, s *site) *judge {
	return &judge{site: s, t: t, random: rand.New(rand.NewPCG(*seed, 0))}
}

// failf reports only the first failure of a probe.
func (j *judge) failf(s *subject, p *probe, format string, args ...any) {
	if !p.failed {
		p.failed = true
		j.t.Errorf("%s: %s\nafter %s (seed %d)\n"+format, append([]any{s.name, p.name, j.after, *seed}, args...)...)
	}
}

func (j *judge) ask(s *subject, p *probe) (answer string, reached bool) {
	s.spy.take()
	answer, err := p.wrapped()
	if err != nil {
		j.failf(s, p, "failed: %v", err)
	}
	return answer, slices.ContainsFunc(s.spy.take(), p.sends)
}

func (j *judge) expectTruth(s *subject, p *probe, when, answer string) {
	if answer != p.truth {
		j.failf(s, p, "%s it gave\n%.1500s\nand the bare driver\n%.1500s", when, answer, p.truth)
	}
}

// compare follows a write through writer, or through none if that is nil.
func (j *judge) compare(write string, writer *subject) { j.compareAll(write, writer, false) }

// compareAside follows a write to rows that no probe names.
func (j *judge) compareAside(write string, writer *subject) { j.compareAll(write, writer, true) }

func (j *judge) compareAll(write string, writer *subject, aside bool) {
	j.after = write
	// These reads come before all else, which would give the feed time to catch up.
	early, dropped := make(map[*probe]string), make(map[*probe]bool)
	if writer != nil {
		for _, i := range j.random.Perm(len(writer.probes)) {
			if p := writer.probes[i]; p.fate != passed {
				early[p], dropped[p] = j.ask(writer, p)
			}
		}
	}
	j.sync(j.t)
	for _, s := range j.subjects {
		for _, p := range s.probes {
			answer, reached := j.ask(s, p)
			j.learnTruth(s, p)
			j.expectTruth(s, p, "after Sync", answer)
			if answer, ok := early[p]; ok {
				j.expectTruth(s, p, "after its own write", answer)
			}
			if !reached && !dropped[p] {
				j.spared++
			} else if aside && p.fate == pinned {
				j.failf(s, p, "did not outlive a write to other rows")
			}
			j.expectFate(s, p, reached)
		}
	}
}

func (j *judge) learnTruth(s *subject, p *probe) {
	truth, err := p.bare()
	if err != nil {
		j.failf(s, p, "the bare driver failed: %v", err)
	}
	if p.truth != "" && p.truth != truth {
		p.changes++
	}
	p.truth = truth
}

func (j *judge) expectFate(s *subject, p *probe, reached bool) {
	switch {
	case p.fate == passed && !reached:
		j.failf(s, p, "did not reach the driver")
	case p.fate != passed && reached:
		answer, reachedAgain := j.ask(s, p)
		j.expectTruth(s, p, "the second time", answer)
		if reachedAgain {
			j.failf(s, p, "was not cached")
		}
	}
}

// expectChanges fails a run whose writes missed the reads, since that could find no stale answer.
func (j *judge) expectChanges() {
	var probes, changed, changes int
	for _, s := range j.subjects {
		for _, p := range s.probes {
			if p.fate != passed {
				probes, changed, changes = probes+1, changed+min(p.changes, 1), changes+p.changes
			}
		}
	}
	j.t.Logf("%d of %d cached reads changed, %d times in all; %d answers outlived a write", changed, probes, changes, j.spared)
	if changed*3 < probes*2 || changes < probes {
		j.t.Error("the writes changed too few results")
	}
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }
