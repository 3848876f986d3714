package tierfaults

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A contest is a site with contenders, and what they have reported.
type contest struct {
	*site
	redis  *servers.Redis
	output *os.File
	byName map[string]*rival

	mu     sync.Mutex // guards events
	events []event
}

// A rival is the test's end of a contender.
type rival struct {
	*servers.Program
	name  string
	input io.WriteCloser
}

func newContest(t *testing.T) *contest {
	redis := servers.NewRedis(t)
	reports, output, err := os.Pipe()
	must(t, err)
	t.Cleanup(func() { _ = output.Close() })
	c := &contest{site: newSite(t, &sharedPostgres, redis.URL(), ""), redis: redis, output: output, byName: make(map[string]*rival)}
	go c.listen(reports)
	return c
}

func (c *contest) listen(reports io.ReadCloser) {
	defer reports.Close()
	for in := json.NewDecoder(reports); ; {
		var e event
		if in.Decode(&e) != nil {
			return
		}
		c.mu.Lock()
		c.events = append(c.events, e)
		c.mu.Unlock()
	}
}

func (c *contest) start(t *testing.T, count int, lockTimeout time.Duration) (rivals []*rival) {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	for range count {
		r := &rival{name: fmt.Sprint("service ", len(c.byName)+1)}
		description, err := json.Marshal(contenderConfig{
			Name: r.name, Driver: servers.Postgres.Driver(), DSN: c.Database.DSN, NATS: c.URL, Redis: c.redisURL, LockTimeout: lockTimeout,
		})
		must(t, err)
		cmd := exec.Command(self)
		cmd.Env, cmd.Stdout = []string{contenderVariable + "=" + string(description), "GORACE=halt_on_error=1 atexit_sleep_ms=0"}, c.output
		r.input, err = cmd.StdinPipe()
		must(t, err)
		r.Program = servers.StartProgram(t, cmd)
		t.Cleanup(func() {
			if t.Failed() {
				t.Logf("%s logged:\n%s", r.name, r.Log())
			}
		})
		c.byName[r.name], rivals = r, append(rivals, r)
	}
	c.take(t, ready, count)
	return rivals
}

// take waits for count events of one sort and removes them. The test fails if there are more.
func (c *contest) take(t *testing.T, what step, count int) (taken []event) {
	t.Helper()
	fleetrig.Await(t, fmt.Sprint(count, " services to report ", what), func() error {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.events = slices.DeleteFunc(c.events, func(e event) bool {
			if e.What == what {
				taken = append(taken, e)
			}
			return e.What == what
		})
		if len(taken) > count {
			t.Fatalf("%d services have %s, not %d: %v", len(taken), what, count, taken)
		} else if len(taken) < count {
			return fmt.Errorf("only these have: %v; other reports: %v", taken, c.events)
		}
		return nil
	})
	return taken
}

func (r *rival) send(t *testing.T, cmd command) {
	t.Helper()
	must(t, json.NewEncoder(r.input).Encode(cmd))
}

func (r *rival) release(t *testing.T) { r.send(t, command{}) }

// ask returns when all callers of the rivals have begun their Get.
func (c *contest) ask(t *testing.T, key int64, rivals ...*rival) {
	t.Helper()
	for _, r := range rivals {
		r.send(t, command{Key: key, Callers: callers})
	}
	c.take(t, asked, len(rivals))
}

// loader returns the one service that has queried since the last.
func (c *contest) loader(t *testing.T) *rival {
	t.Helper()
	return c.byName[c.take(t, queried, 1)[0].From]
}

// expect fails unless all callers of so many services get want, without another query.
func (c *contest) expect(t *testing.T, services int, want string) {
	t.Helper()
	fleetrig.Await(t, "the answers", func() error {
		c.take(t, queried, 0)
		c.mu.Lock()
		defer c.mu.Unlock()
		if len(c.events) < services {
			return fmt.Errorf("only these have come: %v", c.events)
		}
		return nil
	})
	c.take(t, queried, 0)
	for _, e := range c.take(t, answered, services) {
		if e.Answers[want] != callers {
			t.Errorf("the callers of %s got %v, not %q", e.From, e.Answers, want)
		}
	}
}
