package command

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/internal/annex"
)

var infoCommands = []command{
	{name: "info", arity: -1, handle: unlocked(info)},
	{name: "time", arity: 1, handle: tellTime},
}

var sections = []struct {
	title string
	fill  func(*Session, *report)
}{
	{"Server", serverInfo},
	{"Clients", clientsInfo},
	{"Memory", memoryInfo},
	{"Persistence", persistenceInfo},
	{"Stats", statsInfo},
	{"Replication", func(_ *Session, r *report) { r.line("role:master") }},
	{"Cluster", func(_ *Session, r *report) { r.line("cluster_enabled:0") }},
	{"Caches", cachesInfo},
	{"Keyspace", keyspaceInfo},
}

// The names are Redis's where it has something near.
var (
	evictionNames = map[engine.Eviction]string{engine.EvictAll: "allkeys-lfu", engine.EvictCached: "cached-only", engine.EvictNone: "noeviction"}
	fsyncNames    = map[engine.Fsync]string{engine.FsyncEverySec: "everysec", engine.FsyncAlways: "always", engine.FsyncNo: "no"}
)

type report struct{ text []byte }

func (r *report) line(format string, args ...any) {
	r.text = append(fmt.Appendf(r.text, format, args...), "\r\n"...)
}

func info(s *Session, wanted []string) error {
	wants := func(name string) bool {
		return slices.ContainsFunc(wanted, func(word string) bool { return strings.EqualFold(word, name) })
	}
	all := len(wanted) == 0 || wants("default") || wants("all") || wants("everything")
	var r report
	for _, section := range sections {
		if !all && !wants(section.title) {
			continue
		}
		if len(r.text) > 0 {
			r.line("")
		}
		r.line("# %s", section.title)
		section.fill(s, &r)
	}
	s.out.Text(string(r.text))
	return nil
}

func serverInfo(s *Session, r *report) {
	r.line("redis_version:%s", redisVersion)
	r.line("redis_mode:standalone")
	r.line("server_name:freshet")
	r.line("go_version:%s", runtime.Version())
	r.line("process_id:%d", os.Getpid())
	r.line("uptime_in_seconds:%d", int64(time.Since(s.service.started).Seconds()))
	r.line("read_only:%s", either(s.service.config.ReadOnly, "1", "0"))
}

func clientsInfo(s *Session, r *report) {
	r.line("connected_clients:%d", s.service.connected.Load())
	r.line("maxclients:%d", s.service.config.MaxConnections)
	r.line("blocked_clients:0")
}

func memoryInfo(s *Session, r *report) {
	store := s.service.store
	r.line("used_memory:%d", store.Stats().Bytes)
	r.line("maxmemory:%d", store.Options().MaxBytes)
	r.line("maxmemory_policy:%s", evictionNames[store.Options().Eviction])
	r.line("mem_clients_normal:%d", s.service.config.Budget.Used())
}

func persistenceInfo(s *Session, r *report) {
	// In this order, a client that sees its BGSAVE over also sees the outcome.
	asked := s.service.saving.Load()
	p := s.service.store.Persistence()
	saving, outcome := either(asked || p.Snapshotting, "1", "0"), either(p.SnapshotError == nil, "ok", "err")
	r.line("loading:0")
	r.line("rdb_changes_since_last_save:%d", p.Changes)
	r.line("rdb_bgsave_in_progress:%s", saving)
	r.line("rdb_last_save_time:%d", s.service.lastSave(p).Unix())
	r.line("rdb_last_bgsave_status:%s", outcome)
	r.line("aof_enabled:%s", either(p.Enabled, "1", "0"))
	r.line("aof_rewrite_in_progress:%s", saving)
	r.line("aof_last_bgrewrite_status:%s", outcome)
	r.line("aof_last_write_status:%s", either(p.LogError == nil, "ok", "err"))
	r.line("aof_current_size:%d", p.SnapshotBytes+p.LogBytes)
	r.line("aof_base_size:%d", p.SnapshotBytes)
	r.line("aof_torn_bytes:%d", p.TornBytes)
}

func statsInfo(s *Session, r *report) {
	stats := s.service.store.Stats()
	r.line("total_connections_received:%d", s.service.accepted.Load())
	r.line("total_commands_processed:%d", s.service.processed.Load())
	r.line("rejected_connections:%d", s.service.refused.Load())
	r.line("expired_keys:%d", stats.Expirations)
	r.line("evicted_keys:%d", stats.Evictions)
}

func cachesInfo(s *Session, r *report) {
	for i, rows := range annex.RowsOf(s.service.store) {
		r.line("cache%d:rows=%d,prefix=%s", i, rows.Len(), rows.Prefix())
	}
}

func keyspaceInfo(s *Session, r *report) {
	if n, err := s.size(); err == nil && n > 0 {
		r.line("db0:keys=%d", n)
	}
}

func tellTime(s *Session, _ []string) error {
	now := s.now()
	return s.array([]string{strconv.FormatInt(now.Unix(), 10), strconv.Itoa(now.Nanosecond() / 1000)}, nil)
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
