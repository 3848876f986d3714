package resp_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
	"github.com/freshet-cache/freshet/internal/annex"
)

func TestKeysExpireOnTime(t *testing.T) {
	run(t, engine.Options{}, resp.Options{}, func(r *rig) {
		c, end := r.connect(), time.Now().Add(10*time.Second).UnixMilli()
		c.send("SET a 1 EX 10", fmt.Sprint("SET b 1 PXAT ", end), "SET c 1 PX 10000", "PEXPIRE c 10000 GT", "PEXPIRE c 10001 GT")
		c.await("+OK", "+OK", "+OK", ":0", ":1")
		time.Sleep(1400 * time.Millisecond)
		c.send("TTL a", "PTTL b", "PEXPIRETIME a")
		c.await(":9", ":8600", fmt.Sprint(":", end))
		time.Sleep(8600 * time.Millisecond)
		c.expect("MGET a b c", "*3 $-1 $-1 $1")
	})
}

func TestPipelinedWritesShareARecordOfTheLog(t *testing.T) {
	run(t, engine.Options{Dir: t.TempDir()}, resp.Options{}, func(r *rig) {
		c, start := r.connect(), r.store.Persistence().LogBytes
		for range 20 {
			c.expect("INCR a", ":")
		}
		apart := r.store.Persistence().LogBytes - start
		c.send(slices.Repeat([]string{"INCR b"}, 20)...)
		for i := range 20 {
			c.await(fmt.Sprint(":", i+1))
		}
		if together := r.store.Persistence().LogBytes - start - apart; together > apart/2 {
			r.Errorf("the log took %d bytes, and %d for the same writes apart", together, apart)
		}
	})
}

func TestPipelinedWritesMayTogetherPassTheLimitOfOneWrite(t *testing.T) {
	run(t, engine.Options{Dir: t.TempDir(), MaxBytes: 1 << 20}, resp.Options{}, func(r *rig) {
		c := r.connect()
		c.send("SETBIT a 3500000 1", "INCR n", "SETBIT b 3500000 1", "SETBIT c 9000000 1")
		c.await(":0", ":1", ":0", "too large")
	})
}

func TestSaveCommandsMakeASnapshot(t *testing.T) {
	run(t, engine.Options{Dir: t.TempDir()}, resp.Options{}, func(r *rig) {
		c := r.connect()
		for _, request := range []string{"SAVE", "BGSAVE", "BGSAVE SCHEDULE", "BGREWRITEAOF"} {
			time.Sleep(time.Minute)
			c.expect("INCR a", ":")
			changes := c.info("rdb_changes_since_last_save")
			c.expect(request, "+")
			c.expect("LASTSAVE", fmt.Sprint(":", time.Now().Unix()))
			if left := c.info("rdb_changes_since_last_save"); changes == 0 || left != 0 {
				r.Errorf("%s left %d of %d changes", request, left, changes)
			}
		}
	})
	run(t, engine.Options{}, resp.Options{}, func(r *rig) {
		c := r.connect()
		c.send("SAVE", "BGSAVE", "BGREWRITEAOF")
		c.await("Options.Dir", "Options.Dir", "Options.Dir")
	})
}

func TestBackgroundSaveRunsAloneAndItsFailureIsReported(t *testing.T) {
	var log strings.Builder
	run(t, engine.Options{Dir: t.TempDir()}, resp.Options{Logger: slog.New(slog.NewTextHandler(&log, nil))}, func(r *rig) {
		outcome := make(chan error)
		annex.OnSave(r.store, func(context.Context) error { return <-outcome })
		c := r.connect()
		c.send("BGSAVE", "BGSAVE", "INFO persistence")
		c.await("started", "already in progress", "rdb_bgsave_in_progress:1")
		outcome <- errors.New("no room")
		if synctest.Wait(); !strings.Contains(log.String(), "no room") {
			r.Errorf("logged %q", &log)
		}
		c.expect("INFO persistence", "rdb_bgsave_in_progress:0")
	})
}

func TestSlowLogKeepsSlowCommandsAbridged(t *testing.T) {
	run(t, engine.Options{Dir: t.TempDir()}, resp.Options{}, func(r *rig) {
		annex.AddRows(r.store, slowRows{})
		c := r.connect()
		c.send("CLIENT SETNAME operator", "GET quick", "GET freshet:"+filler(200))
		c.await("+OK", "$-1", "$-1")
		c.expect("SLOWLOG GET", fmt.Sprintf("*1 *6 :0 :%d :1000000 *2 $GET $freshet:%s... (80 more bytes) $pipe $operator", time.Now().Unix(), filler(120)))
		for range 130 {
			c.expect("GET freshet:a", "$-1")
		}
		c.send("SLOWLOG LEN", "SLOWLOG GET 1", "SLOWLOG RESET", "SLOWLOG GET -1")
		c.await(":128", "*1 *6 :130 ", "+OK", "*0")
	})
}

type slowRows struct{ annex.Rows }

func (slowRows) Prefix() string { return annex.Prefix }

func (slowRows) JSON(string) ([]byte, bool, error) {
	time.Sleep(time.Second)
	return nil, false, nil
}

func TestOperatorSeesTheStoresSettingsAndSizes(t *testing.T) {
	opts := engine.Options{
		MaxBytes: 1 << 20, Eviction: engine.EvictNone, Dir: t.TempDir(), Fsync: engine.FsyncNo,
		SnapshotRules: []engine.SnapshotRule{{Changes: 100, After: time.Minute}},
	}
	run(t, opts, resp.Options{}, func(r *rig) {
		c := r.connect()
		c.expect("CONFIG GET append* MAXMEMORY* save",
			"*10 $appendfsync $no $appendonly $yes $maxmemory $1048576 $maxmemory-policy $noeviction $save $60 100")
		c.expect("SET a "+filler(5000), "+OK")
		info, err := r.store.Inspect("a")
		r.must(err)
		c.send("MEMORY USAGE a SAMPLES 0", "MEMORY USAGE b", "INFO keyspace cluster")
		c.await(fmt.Sprint(":", info.Bytes), "$-1", "$# Cluster\r\ncluster_enabled:0\r\n\r\n# Keyspace\r\ndb0:keys=1\r\n")
		if used := c.info("used_memory"); int64(used) != r.store.Stats().Bytes {
			r.Errorf("INFO has %d bytes, and the store %+v", used, r.store.Stats())
		}
	})
}
