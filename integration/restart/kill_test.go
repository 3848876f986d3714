package restart

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"log"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const (
	doomedSetup = "FRESHET_TEST_DOOMED_SETUP"
	// The first hotRows are written and read all the time.
	hotRows = 5
	pace    = 5 * time.Millisecond
)

// runDoomedService fills its caches, and reads the hot rows until it is killed.
func runDoomedService(encoded string) {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	var s setup
	check(json.Unmarshal([]byte(encoded), &s))
	db, err := sql.Open(s.Driver, s.DSN)
	check(err)
	sv, err := s.open(ctx, db, slog.Default())
	check(err)
	_, err = sv.read(ctx, rows)
	check(err)
	check(sv.client.Engine().Snapshot(ctx))
	for fmt.Println("filled"); ; time.Sleep(pace) {
		_, err = sv.read(ctx, hotRows)
		check(cmp.Or(err, ctx.Err()))
	}
}

// awaitCheckpoint returns once the service has written to its files again.
func (s *site) awaitCheckpoint() {
	size := func() (bytes int64) {
		logs, _ := filepath.Glob(filepath.Join(s.Dir, "rows-*.log"))
		for _, path := range logs {
			if info, err := os.Stat(path); err == nil {
				bytes += info.Size()
			}
		}
		return bytes
	}
	before := size()
	contract.Eventually(s.t, "a checkpoint", func() bool { return size() != before })
}

func TestKillUnderWritesLeavesTheRestWarm(t *testing.T) {
	onEachFeed(t, func(t *testing.T, s *site) {
		self, err := os.Executable()
		must(t, err)
		encoded, err := json.Marshal(s.setup)
		must(t, err)
		cmd := exec.Command(self)
		cmd.Env = append(os.Environ(), doomedSetup+"="+string(encoded))
		doomed := servers.StartProgram(t, cmd)
		contract.Eventually(t, "the caches to fill", func() bool { return strings.Contains(doomed.Log(), "filled") })

		writing, stop := context.WithCancel(t.Context())
		var writer sync.WaitGroup
		defer writer.Wait()
		defer stop()
		writer.Go(func() {
			for i := 0; writing.Err() == nil; i++ {
				update := []string{"UPDATE users SET n = n + 1 WHERE id = ", "UPDATE orders SET n = n + 1 WHERE user_id = "}[i%2]
				if _, err := s.db.Exec(fmt.Sprint(update, i%hotRows)); err != nil {
					t.Error(err)
				}
				time.Sleep(pace)
			}
		})
		s.awaitCheckpoint()
		// Anywhere up to the next checkpoint, by when the feed is ahead of the disk.
		time.Sleep(rand.N(time.Second))
		doomed.Kill(t)
		stop()
		writer.Wait()
		s.exec("UPDATE users SET n = -1 WHERE id = 100")

		if loads := s.expectFresh(s.start()); loads > 2*hotRows+1 {
			t.Errorf("%d entries were loaded, though only %d have changed", loads, 2*hotRows+1)
		}
	})
}
