package command

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// patience bounds the life of one process.
const patience = 90 * time.Second

var (
	program        string
	sharedPostgres = servers.Shared{Kind: servers.Postgres}
	sharedMariaDB  = servers.Shared{Kind: servers.MariaDB}
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "freshet-command-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	defer sharedPostgres.Close()
	defer sharedMariaDB.Close()
	program = filepath.Join(dir, "freshet")
	if out, err := exec.Command("go", "build", "-o", program, "../../cmd/freshet").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("go build: %v\n%s", err, out))
	}
	m.Run()
}

// onBoth runs test on a new database of each product.
func onBoth(t *testing.T, test func(*testing.T, *servers.Server, *servers.Database)) {
	for _, shared := range []*servers.Shared{&sharedPostgres, &sharedMariaDB} {
		t.Run(shared.Kind.String(), func(t *testing.T) {
			server := shared.Get(t)
			test(t, server, server.NewDatabase(t))
		})
	}
}

// An output can be read while a process writes it.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// A process is one run of the command.
type process struct {
	*exec.Cmd
	t           *testing.T
	out, errors output
	read        int // lines of out
}

// command prepares a run with an empty environment.
func command(t *testing.T, args ...string) *process {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	p := &process{Cmd: exec.CommandContext(ctx, program, args...), t: t}
	p.Env, p.Stdout, p.Stderr = []string{}, &p.out, &p.errors
	return p
}

func (p *process) start() *process {
	p.t.Helper()
	must(p.t, p.Start())
	p.t.Cleanup(func() {
		_ = p.Wait()                                                             // the context has killed it, unless the test has waited for it
		if _, race, found := strings.Cut(p.all(), "WARNING: DATA RACE"); found { // with GOFLAGS=-race
			p.t.Errorf("a data race:%s", race)
		}
		if p.t.Failed() {
			p.t.Logf("%q printed:\n%.4000s", p.Args[1:], p.all())
		}
	})
	return p
}

func (p *process) all() string { return p.out.String() + p.errors.String() }

// exit waits for the process, and returns its exit code.
func (p *process) exit() int {
	p.t.Helper()
	if err := p.Wait(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		p.t.Fatal(err)
	}
	return p.ProcessState.ExitCode()
}

// expectExit returns all that the process printed, which must hold words.
func (p *process) expectExit(code int, words ...string) string {
	p.t.Helper()
	if got := p.exit(); got != code {
		p.t.Fatalf("exit code %d, want %d", got, code)
	}
	expectWords(p.t, p.all(), words...)
	return p.all()
}

func (p *process) stop(signal os.Signal, words ...string) {
	p.t.Helper()
	must(p.t, p.Process.Signal(signal))
	p.expectExit(0, words...)
}

// next returns the next line of standard output.
func (p *process) next() string {
	p.t.Helper()
	contract.Eventually(p.t, "a line", func() bool { return strings.Count(p.out.String(), "\n") > p.read })
	p.read++
	return strings.Split(p.out.String(), "\n")[p.read-1]
}

func (p *process) expectLines(lines ...string) {
	p.t.Helper()
	for _, want := range lines {
		if got := p.next(); got != want {
			p.t.Fatalf("got  %s\nwant %s", got, want)
		}
	}
}

func doctor(t *testing.T, dsn string, flags ...string) *process {
	t.Helper()
	return command(t, slices.Concat([]string{"doctor", "--source", dsn}, flags)...).start()
}

// tail returns once the feed has started.
func tail(t *testing.T, dsn string, flags ...string) *process {
	t.Helper()
	p := command(t, slices.Concat([]string{"tail", "--source", dsn}, flags)...).start()
	if slices.Contains(flags, "json") {
		p.expectLines(`{"version":1,"op":"all","cause":"start"}`)
	} else {
		p.expectLines("all (start)")
	}
	return p
}

func expectWords(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q is missing from:\n%s", word, text)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func ask(t *testing.T, db *sql.DB, query string) (answer string) {
	t.Helper()
	must(t, db.QueryRowContext(t.Context(), query).Scan(&answer))
	return answer
}

// schemaOf returns the default schema, as changes name it.
func schemaOf(server *servers.Server, db *servers.Database) string {
	if server.Kind() == servers.Postgres {
		return "public"
	}
	return db.Name
}
