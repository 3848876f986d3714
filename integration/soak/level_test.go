package soak

import (
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

// A process is level if it ends within these of where it was early on. The slack
// is for pools and buffers that fill, and for the requests under way.
const (
	heapSlackShare, heapSlackBytes = 0.1, 1 << 20
	goroutineSlack                 = 10
)

// A footprint is a process's live heap and its goroutines.
type footprint struct{ heap, goroutines float64 }

func (f footprint) String() string {
	return fmt.Sprintf("%.1f MiB and %.0f goroutines", f.heap/(1<<20), f.goroutines)
}

// least takes several readings, since work under way only adds to them.
func least(gauge func() footprint) footprint {
	low := gauge()
	for range 3 {
		time.Sleep(reportEvery)
		f := gauge()
		low = footprint{min(low.heap, f.heap), min(low.goroutines, f.goroutines)}
	}
	return low
}

// footprints measures, with every cache full, the processes that are never killed.
// One that is above its earlier footprint gets time to settle, which a leak does not.
func (s *site) footprints(earlier map[string]footprint) map[string]footprint {
	measured := make(map[string]footprint)
	measure := func(name string, gauge func() footprint) {
		fleetrig.Await(s.T, name+" to be level", func() error {
			now := least(gauge)
			measured[name] = now
			if then, ok := earlier[name]; ok && (now.heap > then.heap*(1+heapSlackShare)+heapSlackBytes || now.goroutines > then.goroutines+goroutineSlack) {
				return fmt.Errorf("it has gone from %v to %v", then, now)
			}
			return nil
		})
	}
	for _, v := range s.services {
		if !v.mortal() {
			measure(v.Name, func() footprint {
				status := v.last().Status
				return footprint{float64(status.HeapBytes), float64(status.Goroutines)}
			})
		}
	}
	if s.sidecars != nil {
		first := s.sidecars.first
		s.sidecars.withFirstAlone(s.T, func() {
			measure("first sidecar", func() footprint {
				// The collector's goal is twice what it last left.
				return footprint{first.Metric(s.T, "go_memstats_next_gc_bytes") / 2, first.Metric(s.T, "go_goroutines")}
			})
		})
	}
	return measured
}
