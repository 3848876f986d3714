package cache_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"flag"
	"hash/crc32"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
)

// A slowValue can only be encoded by its own method, which waits for encodingGate.
type slowValue struct{ n int }

var encodingGate atomic.Pointer[chan struct{}]

func (v slowValue) MarshalBinary() ([]byte, error) {
	if gate := encodingGate.Load(); gate != nil {
		<-*gate
	}
	return []byte(strconv.Itoa(v.n)), nil
}

func (v *slowValue) UnmarshalBinary(data []byte) (err error) {
	v.n, err = strconv.Atoi(string(data))
	return err
}

func (s *site) slowUsers() *cache.Cache[int, slowValue] {
	return newCache(s.rig, cache.Config[int, slowValue]{
		Table: "users", Columns: []string{"id"},
		Load: func(ctx context.Context, id int) (slowValue, error) {
			n, err := s.load(ctx, id)
			return slowValue{n}, err
		},
	})
}

func (s *site) expectSlow(c *cache.Cache[int, slowValue], id int) {
	s.Helper()
	if got, err := c.Get(s.Context(), id); err != nil || got.n != s.users[id] {
		s.Fatalf("Get(%d) = %d, %v; want %d", id, got.n, err, s.users[id])
	}
}

// holdSaving returns once a checkpoint has read an entry and is stuck encoding it.
func holdSaving() (release func()) {
	gate := make(chan struct{})
	encodingGate.Store(&gate)
	pass(time.Second)
	return func() {
		encodingGate.Store(nil)
		close(gate)
	}
}

func TestInvalidateOfAnEntryThatIsBeingSavedOutlastsACrash(t *testing.T) {
	for name, rewriteBytes := range map[string]int64{"InTheLog": 0, "InASnapshot": 1} {
		t.Run(name, func(t *testing.T) {
			withSite(t, cache.Options{Engine: engine.Options{RewriteBytes: rewriteBytes}}, func(s *site) {
				slow := s.slowUsers()
				s.expectSlow(slow, 1)
				release := holdSaving()
				s.write(1, 11)
				s.must(slow.Invalidate(s.Context(), 1))
				release()
				s.crash()
				if snapshots := len(s.files("*.snapshot")); snapshots != int(rewriteBytes) {
					s.Fatalf("%d snapshots were made", snapshots)
				}
				s.start()
				s.expectSlow(s.slowUsers(), 1)
			})
		})
	}
}

func TestLoadsAndChangesOutrunAStuckWriterAndAreSavedLater(t *testing.T) {
	withSite(t, cache.Options{Engine: engine.Options{MaxBytes: 4 << 20}}, func(s *site) {
		// Their keys take more than the sixteenth of MaxBytes that may wait for the disk.
		const rows = 300
		generation := 1
		open := func() *cache.Cache[string, int] {
			return newCache(s.rig, cache.Config[string, int]{
				Table: "orders", Columns: []string{"status"},
				Load: func(context.Context, string) (int, error) { return generation, nil },
			})
		}
		keyOf := func(i int) string { return strings.Repeat("k", 1000) + strconv.Itoa(i) }
		readAll := func(c *cache.Cache[string, int]) {
			for i := range rows {
				if got, err := c.Get(s.Context(), keyOf(i)); err != nil || got != generation {
					s.Fatalf("row %d is %d, %v; want %d", i, got, err, generation)
				}
			}
		}
		orders := open()
		readAll(orders)
		pass(time.Second)

		for id, reloaded := range []bool{false, true} {
			s.expectSlow(s.slowUsers(), id+1)
			release := holdSaving()
			generation++
			for i := range rows {
				s.announce(updated("orders", "status", keyOf(i)))
			}
			if reloaded {
				readAll(orders)
			}
			release()
			pass(time.Second)
			s.crash()
			s.start()
			orders = open()
			if restored := orders.Stats().Restored; reloaded != (restored == rows) {
				s.Fatalf("%d entries were restored", restored)
			}
			readAll(orders)
			pass(time.Second)
		}
	})
}

// obstruct makes the first snapshot fail, with a folder where its file belongs.
func (s *site) obstruct(within ...string) string {
	path := filepath.Join(s.opts.Engine.Dir, "rows-000002.snapshot.tmp")
	s.must(os.MkdirAll(filepath.Join(append([]string{path}, within...)...), 0o700))
	return path
}

func TestFailedDiskLeavesNoFilesAndIsTriedAgain(t *testing.T) {
	withSite(t, cache.Options{Engine: engine.Options{RewriteBytes: 1}}, func(s *site) {
		byID := s.filled(config{})
		s.obstruct()
		pass(time.Second)
		if left := s.files("*"); len(left) > 0 || s.client.Stats().SaveError == nil {
			s.Fatalf("%v are left, and SaveError is %v", left, s.client.Stats().SaveError)
		}
		s.obstruct("more")
		pass(time.Second)
		s.must(os.RemoveAll(s.obstruct()))
		s.write(1, 11)
		s.must(byID.Invalidate(s.Context(), 1))
		s.expect(byID, 2, 20)
		s.expectLoads(3)

		pass(time.Minute)
		if err, log := s.client.Stats().SaveError, s.log.String(); err != nil || strings.Count(log, "cannot be saved") != 1 {
			s.Fatalf("SaveError is %v, and the log has: %s", err, log)
		}
		s.crash()
		s.start()
		s.filled(config{})
		s.expectLoads(1)
	})
}

func TestInvalidateFailsWhileOutdatedFilesCannotBeRemoved(t *testing.T) {
	withSite(t, cache.Options{Engine: engine.Options{RewriteBytes: 1}}, func(s *site) {
		byID := s.filled(config{})
		obstacle := s.obstruct("more")
		pass(time.Second)
		s.write(1, 11)
		if err := byID.Invalidate(s.Context(), 1); err == nil || !strings.Contains(err.Error(), "delete the files rows-*") {
			s.Fatalf("Invalidate returned %v", err)
		}
		s.expect(byID, 1, 11)
		s.must(os.RemoveAll(obstacle))
		if s.must(byID.Invalidate(s.Context(), 1)); len(s.files("*")) > 0 {
			s.Fatalf("%v are left", s.files("*"))
		}
	})
}

func TestDamageAndNewerVersionsAreRefusedUntouched(t *testing.T) {
	for want, spoil := range map[string]func(log []byte){
		"damaged": func(log []byte) { log[40] ^= 1 },
		"newer version": func(log []byte) {
			log[10]++
			binary.LittleEndian.PutUint32(log[20:], crc32.Checksum(log[:20], crc32.MakeTable(crc32.Castagnoli)))
		},
	} {
		withSite(t, cache.Options{}, func(s *site) {
			s.filled(config{})
			s.stop()
			path := s.files("*.log")[0]
			log, err := os.ReadFile(path)
			s.must(err)
			spoil(log)
			s.must(os.WriteFile(path, log, 0o600))
			before := s.savedBytes()
			for _, opts := range []cache.Options{s.options(), s.opts} {
				_, err := cache.Open(s.Context(), opts)
				if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "cold start") || !bytes.Equal(before, s.savedBytes()) {
					s.Fatalf("Open returned %v, or changed the files", err)
				}
			}
			s.must(os.Remove(path))
			s.start()
		})
	}
}

var update = flag.Bool("update", false, "write the golden folder of the present format, if there is none")

// The golden folder has a snapshot and a log, with every kind of step and dependency.
func TestFormat1StaysReadable(t *testing.T) {
	const golden = "testdata/format1"
	withSite(t, cache.Options{Engine: engine.Options{RewriteBytes: 1}}, func(s *site) {
		w := newWorld(s)
		w.readAll()
		pass(time.Second)
		w.changeUser(1)
		w.invalidateRate(2)
		pass(time.Second)
		s.stop()
		if _, err := os.Stat(golden); *update && err != nil {
			s.must(os.MkdirAll(golden, 0o755))
			for _, path := range s.files("*") {
				data, err := os.ReadFile(path)
				s.must(err)
				s.must(os.WriteFile(filepath.Join(golden, filepath.Base(path)), data, 0o644))
			}
		}
		s.opts.Engine.Dir = s.TempDir()
		s.must(os.CopyFS(s.opts.Engine.Dir, os.DirFS(golden)))

		w.changeUser(3)
		w.changeOrders(4)
		w.start()
		w.invalidateRate(5)
		w.readAll()
		// A user ends three entries and the totals, a rate two, and an order one.
		s.expectLoads(2*3 + worldKeys + 2*2 + 1)
	})
}
