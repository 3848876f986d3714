package daemon

import (
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/monitor"
	"github.com/freshet-cache/freshet/internal/render"
	"github.com/freshet-cache/freshet/internal/retry"
	"github.com/freshet-cache/freshet/internal/sidecar"
	"github.com/freshet-cache/freshet/internal/status"
)

const (
	// readyWithin is the default of a service's MaxStaleness: past it, hits have turned into loads.
	readyWithin = 5 * time.Second
	notRead     = "not read yet"
)

// A watch keeps the figures that take a query, so that no request causes one.
type watch struct {
	*daemon

	mu     sync.Mutex // guards the rest
	report status.Report
	proved time.Time // the latest proof in any role, or the start
}

func newWatch(d *daemon) *watch {
	host, _ := os.Hostname() // it only helps people to find the process
	w := &watch{daemon: d, proved: time.Now(), report: status.Report{
		Version: status.Version, ID: d.sidecar.Stats().ID, Host: host, Started: time.Now().UTC(),
		Source:  status.Source{Product: d.Source.Product(), Database: d.Source.Database()},
		Stream:  status.Stream{Name: d.bus.Name.Log(), Error: notRead},
		Deletes: status.Deletes{Error: notRead},
	}}
	if d.Source.Slot != "" {
		w.report.Slot = &status.Slot{Name: d.Source.Slot, Error: notRead}
	}
	return w
}

func (w *watch) snapshot() monitor.Snapshot {
	stats, connected := w.sidecar.Stats(), w.bus.Conn.IsConnected()
	w.mu.Lock()
	if stats.Proved.After(w.proved) {
		w.proved = stats.Proved
	}
	report, lag := w.report, time.Since(w.proved)
	w.mu.Unlock()

	if report.Role = status.Standby; stats.Leading {
		report.Role, report.Term, report.Tables, report.Position = status.Leader, stats.Term, stats.Tables, string(stats.Position)
	}
	report.LagSeconds, report.Reason = lag.Seconds(), trouble(stats, connected)
	report.Healthy = report.Reason == ""
	snapshot := monitor.Snapshot{Report: report, Stats: stats, Connected: connected, Reconnects: w.bus.Conn.Stats().Reconnects}
	if w.queue != nil {
		snapshot.Queues = map[string]retry.Stats{redisTarget: w.queue.Stats()}
	}
	if w.keeper != nil {
		snapshot.Tier = w.keeper.Stats()
	}
	return snapshot
}

// trouble says why a sidecar is not ready, and is empty if it is.
func trouble(stats sidecar.Stats, connected bool) string {
	proof := "the lease has not been read"
	if stats.Leading {
		proof = "no barrier has passed"
	}
	switch {
	case !connected:
		return bus.ErrDisconnected.Error()
	case time.Since(stats.Proved) < readyWithin:
		return ""
	case stats.Err != nil:
		return render.Error(stats.Err)
	case stats.Proved.IsZero():
		return proof + " yet"
	default:
		return fmt.Sprintf("%s for %v", proof, time.Since(stats.Proved).Round(time.Second))
	}
}
