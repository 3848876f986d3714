package command

import (
	"net/http"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestRunPublishesThroughItsOwnServerAndLogsNoSecret(t *testing.T) {
	onBoth(t, func(t *testing.T, _ *servers.Server, db *servers.Database) {
		servers.Exec(t, db.DB, createUsers)
		s := leader(t, db.DSN, "--columns", "users.name", "--log-level", "debug")
		heard := listen(t, connect(t, s.nats), "default")
		servers.Exec(t, db.DB, "INSERT INTO users VALUES (1, 'Rumpelstiltskin')")
		heard.await(t, "Rumpelstiltskin")
		s.terminate()
		if expectWords(t, s.all(), "nats-server: "); strings.Contains(s.all(), "Rumpelstiltskin") {
			t.Error("the log holds row data")
		}
	})
}

func TestStandbyLeadsOnceTheLeaderHasStopped(t *testing.T) {
	onBoth(t, func(t *testing.T, _ *servers.Server, db *servers.Database) {
		servers.Exec(t, db.DB, createUsers)
		url := servers.NewNATS(t).URL()
		first := leader(t, db.DSN, "--nats", url)
		second := serving(runCommand(t, db.DSN, "--nats", url)).await(http.StatusOK, "standby")
		first.terminate()
		second.await(http.StatusOK, "leader").terminate()
		expectWords(t, second.all(), "resuming=true")
	})
}
