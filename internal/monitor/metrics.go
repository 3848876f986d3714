package monitor

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/retry"
	"github.com/freshet-cache/freshet/internal/sidecar"
	"github.com/freshet-cache/freshet/internal/status"
	"github.com/freshet-cache/freshet/internal/tier"
)

// A Snapshot is all that is known of a sidecar at one moment.
type Snapshot struct {
	Report    status.Report
	Stats     sidecar.Stats
	Connected bool
	// Reconnects counts the connections to NATS after the first.
	Reconnects uint64
	// Queues holds the targets that this process runs or stands by for.
	Queues map[string]retry.Stats
	Tier   tier.KeeperStats
}

// Every cause and state has a series from the start, so that rate() sees its first rise.
var (
	causes = []binlog.Cause{
		binlog.CauseResync, binlog.CauseSchema, binlog.CauseTruncate, binlog.CauseLargeTransaction, binlog.CauseStatement,
		binlog.CauseCascade, binlog.CauseMissingValue, binlog.CauseUnknownXA, binlog.CauseUnknownEvent,
	}
	slotStates = []string{"reserved", "extended", "unreserved", "lost", "missing"}
)

// A collector leaves out the figures that are unknown, rather than repeat old ones.
type collector func() Snapshot

// Describe sends nothing, since the set of series varies.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	s, to := c(), series{out: out}
	to.gauge("leader", "1 for the leader, 0 for a standby.", oneIf(s.Stats.Leading))
	to.gauge("ready", "1 while /readyz answers 200.", oneIf(s.Report.Healthy))
	to.gauge("lag_seconds", "Time since the last barrier that passed began; on a standby, since it read the lease.", s.Report.LagSeconds)
	to.gauge("tables", "Tables that the leader watches.", float64(s.Report.Tables))
	to.counter("terms_total", "Times that this process became the leader.", s.Stats.Terms)
	to.counter("messages_total", "Messages that the stream acknowledged.", s.Stats.Messages)
	to.counter("message_bytes_total", "Bytes in those messages.", s.Stats.Bytes)
	to.counter("changes_total", "Changes published.", s.Stats.Changes)
	to.counter("publish_failures_total", "Attempts to publish that failed.", s.Stats.PublishFailures)
	to.counter("barrier_requests_total", "Barriers that services asked for.", s.Stats.Requests)
	to.counter("barriers_total", "Barriers run against the database.", s.Stats.Barriers)
	to.counter("barrier_failures_total", "Barriers that failed.", s.Stats.BarrierFailures)
	for _, cause := range causes {
		to.with("cause", string(cause)).counter("widenings_total", "Changes wider than a row, or lacking a value.", s.Stats.Widenings[cause])
	}
	to.gauge("nats_connected", "1 while connected to NATS.", oneIf(s.Connected))
	to.counter("nats_reconnects_total", "Times that the connection to NATS was made again.", s.Reconnects)

	if stream := s.Report.Stream; stream.Error == "" {
		to.gauge("stream_messages", "Messages in the stream.", float64(stream.Messages))
		to.gauge("stream_bytes", "Size of the stream.", float64(stream.Bytes))
	}
	if slot := s.Report.Slot; slot != nil && slot.Error == "" {
		collectSlot(to.with("slot", slot.Name), slot)
	}
	for _, target := range s.Report.Deletes.Targets {
		to := to.with("target", target.Name)
		to.gauge("target_retry_depth", "Deletes that wait for another try.", float64(target.RetryDepth))
		to.gauge("target_dead_letters", "Deletes that are in the dead letters now.", float64(target.DeadLetters))
	}
	if s.Tier.Active {
		to.gauge("tier_lag_seconds", "Time since all of Redis last had the shared tier's deletes.", time.Since(s.Tier.Applied).Seconds())
		to.counter("tier_deletes_total", "Tokens of the shared tier that Redis was told to delete.", s.Tier.Deletes)
		to.counter("tier_failures_total", "Attempts to apply the shared tier's deletes that failed.", s.Tier.Failures)
		to.counter("tier_replays_total", "Times that Redis was found behind, and given the deletes again.", s.Tier.Replays)
	}
	for name, queue := range s.Queues {
		to := to.with("target", name)
		to.gauge("target_active", "1 while this process delivers to the target.", oneIf(queue.Active))
		to.counter("target_deliveries_total", "Deletes that succeeded.", queue.Delivered)
		to.counter("target_failures_total", "Tries of a delete that failed.", queue.Failed)
		to.counter("target_given_up_total", "Deletes that became dead letters.", queue.Dead)
	}
}

func collectSlot(to series, slot *status.Slot) {
	to.gauge("slot_retained_bytes", "WAL that the replication slot keeps on the database's disk.", float64(slot.RetainedBytes))
	to.gauge("slot_active", "1 while the replication slot is being read.", oneIf(slot.Active))
	for _, state := range slotStates {
		to.with("state", state).gauge("slot_state", "1 for the state that the replication slot is in.", oneIf(slot.State == state))
	}
}
