package tierfaults

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/redistier"
	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

// contenderVariable holds a contenderConfig, and makes the test binary a service
// whose callers all ask for one key.
const contenderVariable = "TIERFAULTS_CONTENDER"

type contenderConfig struct {
	Name                     string
	Driver, DSN, NATS, Redis string
	LockTimeout              time.Duration
}

// A command has callers ask for a key or, without callers, lets a load return.
type command struct {
	Key     int64
	Callers int
}

// An event is what a contender reports.
type event struct {
	From string
	What step
	// Answers counts the callers by what they got.
	Answers map[string]int
}

type step string

const (
	ready    step = "ready"
	asked    step = "asked"    // all callers have missed
	queried  step = "queried"  // the loader has read the row, and waits to be let go
	answered step = "answered" // all callers have returned
)

// A contender's values name it, so that the test can tell whose load an answer is.
type contender struct {
	contenderConfig
	db      *sql.DB
	items   *cache.Cache[int64, string]
	release chan struct{}
}

// contend is a contender's main function. It returns when standard input ends.
func contend(description string) (err error) {
	ctx, c := context.Background(), &contender{release: make(chan struct{}, 1)}
	if err := json.Unmarshal([]byte(description), &c.contenderConfig); err != nil {
		return err
	}
	if c.db, err = sql.Open(c.Driver, c.DSN); err != nil {
		return err
	}
	defer c.db.Close()
	client, err := connect(ctx, c.NATS, redistier.Config{URL: c.Redis, Timeout: time.Minute, LockTimeout: c.LockTimeout}, slog.Default())
	if err != nil {
		return err
	}
	defer client.Close()
	c.items, err = cache.New(client, cache.Config[int64, string]{Table: "items", Columns: byID, Load: c.load, LoadTimeout: fleetrig.Patience})
	if err != nil {
		return err
	}
	c.report(ready, nil)
	for in := bufio.NewScanner(os.Stdin); in.Scan(); {
		var cmd command
		if err := json.Unmarshal(in.Bytes(), &cmd); err != nil {
			return err
		}
		if cmd.Callers == 0 {
			c.release <- struct{}{}
		} else if err := client.Sync(ctx); err != nil {
			return err
		} else {
			go c.ask(ctx, cmd)
		}
	}
	return nil
}

func (c *contender) load(ctx context.Context, id int64) (string, error) {
	n, err := probe{kinds[0], id}.load(ctx, c.db)
	c.report(queried, nil)
	select {
	case <-c.release:
	case <-ctx.Done():
	}
	return loadOf(c.Name, n), err
}

func loadOf(name string, n int64) string { return fmt.Sprintf("version %d, loaded by %s", n, name) }

func (c *contender) ask(ctx context.Context, cmd command) {
	var callers sync.WaitGroup
	got := make([]string, cmd.Callers)
	count := func() uint64 { stats := c.items.Stats(); return stats.Hits + stats.Misses }
	all := count() + uint64(cmd.Callers)
	for i := range got {
		callers.Go(func() {
			var err error
			if got[i], err = c.items.Get(ctx, cmd.Key); err != nil {
				got[i] = err.Error()
			}
		})
	}
	for count() < all {
		time.Sleep(time.Millisecond)
	}
	c.report(asked, nil)
	callers.Wait()
	answers := make(map[string]int)
	for _, text := range got {
		answers[text]++
	}
	c.report(answered, answers)
}

// report makes one short write, which a pipe keeps whole among those of other processes.
func (c *contender) report(what step, answers map[string]int) {
	if err := json.NewEncoder(os.Stdout).Encode(event{c.Name, what, answers}); err != nil {
		panic(err)
	}
}
