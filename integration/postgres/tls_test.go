package postgres

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// serveTLS gives the server a certificate, and returns the file of its authority.
func serveTLS(t *testing.T, server *servers.Server) string {
	t.Helper()
	certificates := servers.NewCertificates(t)
	// The server wants a key that it owns and no one else can read, so it writes the files itself.
	for name, source := range map[string]string{"server.crt": certificates.ServerCert, "server.key": certificates.ServerKey} {
		content, err := os.ReadFile(source)
		must(t, err)
		path := filepath.Join(server.DataDir(), name)
		servers.Exec(t, server.DB(), fmt.Sprintf("COPY (SELECT string_to_table('%s', E'\\n')) TO '%s'", content, path))
		must(t, os.Chmod(path, 0o600))
	}
	server.Restart(t, "ssl=on")
	return certificates.CA
}
