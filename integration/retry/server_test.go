package retry

import (
	"log/slog"
	"os"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/embedded"
)

// A server is a NATS server that keeps its address when it starts again.
type server interface {
	URL() string
	Restart(t testing.TB, lines ...string)
	Wipe(t testing.TB)
}

// onBothServers runs test on Debian's server and on the embedded one.
func onBothServers(t *testing.T, test func(*rig)) {
	t.Parallel()
	t.Run("packaged", func(t *testing.T) {
		t.Parallel()
		test(newRig(t, servers.NewNATS(t)))
	})
	t.Run("embedded", func(t *testing.T) {
		t.Parallel()
		test(newRig(t, newInProcess(t)))
	})
}

type inProcess struct {
	*embedded.Server
	dir string
}

func newInProcess(t testing.TB) *inProcess {
	t.Helper()
	s := &inProcess{dir: t.TempDir()}
	s.start(t, "nats://127.0.0.1:0")
	t.Cleanup(func() { s.Close() })
	return s
}

func (s *inProcess) start(t testing.TB, url string) {
	t.Helper()
	address, err := embedded.ParseAddress(url)
	must(t, err)
	s.Server, err = embedded.Start(t.Context(), embedded.Config{Dir: s.dir, Address: address, Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
}

func (s *inProcess) Restart(t testing.TB, _ ...string) {
	t.Helper()
	url := s.URL()
	s.Close()
	s.start(t, url)
}

func (s *inProcess) Wipe(t testing.TB) {
	t.Helper()
	url := s.URL()
	s.Close()
	must(t, os.RemoveAll(s.dir))
	s.start(t, url)
}
