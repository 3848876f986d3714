package quickstart

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

var middlewareStory = regexp.MustCompile(`^\w+, table \w+

SELECT .* miss: apple
SELECT .* hit:  apple
Explain .* cached: it depends on the rows of \w+\.freshet_middleware_\w+ with its \[id\]
Explain .* not cached: .+
UPDATE .* another row
SELECT .* hit:  apple
UPDATE .* through the handle
SELECT .* miss: pear
UPDATE .* behind its back
Sync .*
SELECT .* miss: plum
SELECT .* hit:  plum
$`)

func TestMiddlewareExample(t *testing.T) {
	path := filepath.Join(t.TempDir(), "middleware.exe")
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", path, "../../examples/middleware").CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	p := program(path)

	for kind, leftovers := range map[servers.Kind][]string{
		servers.Postgres: {"pg_tables WHERE schemaname = 'public'", "pg_publication"},
		servers.MariaDB:  {"information_schema.tables WHERE table_schema = database()"},
	} {
		t.Run("ShowsEachWriteAndLeavesNothingIn"+kind.String(), func(t *testing.T) {
			server := servers.New(t, kind)
			out, err := p.run(t, server.DSN())
			if t.Log(out); err != nil || !middlewareStory.MatchString(out) {
				t.Errorf("the output is not the story, or the program failed: %v", err)
			}
			expectNone(t, server.DB(), leftovers...)
		})
	}

	t.Run("ExplainsABadDSNWithoutItsPassword", func(t *testing.T) {
		for _, dsn := range []string{"", "other://user:hunter2@", "postgres://user:hunter2@[", "user:hunter2@tcp("} {
			if out, err := p.run(t, dsn); err == nil || !strings.Contains(out, "-dsn") || strings.Contains(out, "hunter2") {
				t.Errorf("%q gave %v and the output:\n%s", dsn, err, out)
			}
		}
	})
}
