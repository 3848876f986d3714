package shop

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

var (
	binaries       string
	sharedPostgres = servers.Shared{Kind: servers.Postgres}
	sharedMariaDB  = servers.Shared{Kind: servers.MariaDB}
	openLine       = regexp.MustCompile(`the shop is open url=(\S+)\n`)
)

func TestMain(m *testing.M) {
	var err error
	if binaries, err = os.MkdirTemp("", "freshet-shop-test-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(binaries)
	defer sharedPostgres.Close()
	defer sharedMariaDB.Close()
	if out, err := exec.Command("go", "build", "-o", binaries, "../../examples/shop", "../../cmd/freshet").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("go build: %v\n%s", err, out))
	}
	m.Run()
}

// An instance is one run of the shop.
type instance struct {
	*servers.Program
	t         *testing.T
	temp, url string
}

// start gives the shop dsn in its environment, and a free port.
func start(t *testing.T, dsn string, flags ...string) *instance {
	s := &instance{t: t, temp: t.TempDir()}
	cmd := exec.Command(filepath.Join(binaries, "shop"), append([]string{"-listen", "127.0.0.1:0"}, flags...)...)
	cmd.Env = []string{"SHOP_DSN=" + dsn, "TMPDIR=" + s.temp}
	s.Program = servers.StartProgram(t, cmd)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the shop %q printed:\n%s", flags, s.Log())
		}
	})
	return s
}

// serving waits until the shop listens.
func (s *instance) serving() *instance {
	s.t.Helper()
	contract.Eventually(s.t, "the shop to open", func() bool {
		select {
		case <-s.Exited():
			s.t.Fatal("the shop has ended")
		default:
		}
		return openLine.MatchString(s.Log())
	})
	s.url = openLine.FindStringSubmatch(s.Log())[1]
	return s
}

func (s *instance) awaitFeed(live bool) {
	s.t.Helper()
	contract.Eventually(s.t, fmt.Sprint("live to be ", live), func() bool { return get[stats](s, "/api/stats").Live == live })
}

func (s *instance) expectExit(code int, words string) {
	s.t.Helper()
	if got := s.Wait(s.t); got != code || !strings.Contains(s.Log(), words) {
		s.t.Errorf("exit code %d, want %d and the words %q", got, code, words)
	}
	if left, _ := os.ReadDir(s.temp); len(left) > 0 {
		s.t.Errorf("temporary files are left: %v", left)
	}
}

func (s *instance) stop() {
	s.t.Helper()
	s.Terminate(s.t)
	s.expectExit(0, "")
}

func (s *instance) send(method, path, body string) (status int, _ string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body))
	must(s.t, err)
	response, err := http.DefaultClient.Do(request)
	must(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(s.t, err)
	return response.StatusCode, string(text)
}

func (s *instance) request(method, path, body string, wantStatus int) string {
	s.t.Helper()
	status, text := s.send(method, path, body)
	if status != wantStatus {
		s.t.Fatalf("%s %s: status %d, want %d: %s", method, path, status, wantStatus, text)
	}
	return text
}

// await waits until the answer for path holds words.
func (s *instance) await(path, words string) {
	s.t.Helper()
	contract.Eventually(s.t, words+" at "+path, func() bool { return strings.Contains(s.request("GET", path, "", 200), words) })
}

type stats struct {
	Live            bool
	Hits, Queries   int
	LagMS           float64 `json:"lag_ms"`
	SharedHits      int     `json:"shared_hits"`
	AuditMismatches int     `json:"audit_mismatches"`
}

type outcome struct {
	Requests, Queries int
	PeakQueries       int `json:"peak_queries"`
	NewCents          int `json:"new_cents"`
}

func get[T any](s *instance, path string) (result T) {
	s.t.Helper()
	must(s.t, json.Unmarshal([]byte(s.request("GET", path, "", 200)), &result))
	return result
}

func (s *instance) press(button string) (result outcome) {
	s.t.Helper()
	text := s.request("POST", "/api/demo/"+button, "", 200)
	s.t.Log(button, strings.TrimSpace(text))
	must(s.t, json.Unmarshal([]byte(text), &result))
	return result
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
