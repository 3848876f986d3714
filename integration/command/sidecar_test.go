package command

import (
	"cmp"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A sidecar is a process of freshet run.
type sidecar struct {
	*process
	// http and nats are URLs. The second is set only for an embedded server.
	http, nats string
}

// runCommand prepares freshet run on free ports and in a new folder, unless flags name others.
func runCommand(t *testing.T, dsn string, flags ...string) *process {
	own := []string{"run", "--source", dsn, "--listen", "127.0.0.1:0"}
	if !slices.Contains(flags, "--nats") {
		own = append(own, "--nats-listen", "127.0.0.1:0")
		if !slices.Contains(flags, "--data-dir") {
			own = append(own, "--data-dir", t.TempDir())
		}
	}
	return command(t, append(own, flags...)...)
}

var (
	httpURL = regexp.MustCompile(`http://[\d.]+:\d+`)
	natsURL = regexp.MustCompile(`(nats|tls)://[\d.]+:\d+`)
)

// serving starts p, and returns once it has logged its addresses.
func serving(p *process) *sidecar {
	p.t.Helper()
	p.start()
	contract.Eventually(p.t, "the endpoints' address", func() bool { return httpURL.MatchString(p.all()) })
	return &sidecar{p, httpURL.FindString(p.all()), natsURL.FindString(p.all())}
}

// leader returns once the sidecar leads and is ready.
func leader(t *testing.T, dsn string, flags ...string) *sidecar {
	t.Helper()
	return serving(runCommand(t, dsn, flags...)).await(http.StatusOK, "leader")
}

func (s *sidecar) get(path string) (code int, body string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.http+path, nil)
	must(s.t, err)
	response, err := http.DefaultClient.Do(request)
	must(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(s.t, err)
	return response.StatusCode, string(text)
}

// await waits for an answer of /readyz.
func (s *sidecar) await(code int, words string) *sidecar {
	s.t.Helper()
	contract.Eventually(s.t, "/readyz to say "+words, func() bool {
		got, body := s.get("/readyz")
		return got == code && strings.Contains(body, words)
	})
	return s
}

// terminate expects a shutdown in which nothing had to be cut short.
func (s *sidecar) terminate() {
	s.t.Helper()
	if s.stop(syscall.SIGTERM, "freshet: stopped"); strings.Contains(s.all(), "not waiting any longer") {
		s.t.Error("the shutdown was cut short")
	}
}

func connect(t *testing.T, url string, options ...nats.Option) *nats.Conn {
	t.Helper()
	conn, err := nats.Connect(url, options...)
	must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// listen returns all that is published from now on as the changes of name.
func listen(t *testing.T, conn *nats.Conn, name string) *output {
	t.Helper()
	heard := new(output)
	_, err := conn.Subscribe("freshet."+name+".changes", func(m *nats.Msg) { _, _ = heard.Write(m.Data) })
	must(t, cmp.Or(err, conn.Flush()))
	return heard
}

func (o *output) await(t *testing.T, words string) {
	t.Helper()
	contract.Eventually(t, words, func() bool { return strings.Contains(o.String(), words) })
}

// tool starts a command that visits the NATS at url.
func tool(t *testing.T, url string, args ...string) *process {
	t.Helper()
	return command(t, append(args, "--nats", url)...).start()
}

// usersOnPostgres returns a new database with that table.
func usersOnPostgres(t *testing.T) *servers.Database {
	t.Helper()
	db := sharedPostgres.Get(t).NewDatabase(t)
	servers.Exec(t, db.DB, createUsers)
	return db
}
