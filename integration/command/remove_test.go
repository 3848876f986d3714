package command

import (
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func remove(t *testing.T, dsn string, flags ...string) *process {
	t.Helper()
	return command(t, append([]string{"remove", "--source", dsn}, flags...)...).start()
}

func TestRemoveDropsWhatRunMadeOnceNobodyUsesIt(t *testing.T) {
	db := usersOnPostgres(t)
	slot := "freshet_default_" + db.Name
	first, second := leader(t, db.DSN, "--tables", "users"), leader(t, db.DSN, "--tables", "users", "--name", "second")
	doctor(t, db.DSN).expectExit(0, "freshet run uses replication slot "+slot, slot+" retains WAL without limit")
	doctor(t, db.DSN, "--name", "third").expectExit(0, "freshet run uses replication slot freshet_third_"+db.Name)
	remove(t, db.DSN, "--tables", "users").expectExit(1, slot+" is in use", "stop the sidecars")

	first.terminate()
	remove(t, db.DSN, "--tables", "users").expectExit(0, "Dropped replication slot "+slot, "stays, since it is being read through slot freshet_second_")
	if n := ask(t, db.DB, "SELECT count(*) FROM pg_publication"); n != "1" {
		t.Errorf("%s publications are left for the second sidecar", n)
	}
	if strings.Contains(doctor(t, db.DSN).expectExit(0), slot) {
		t.Error("doctor speaks of a slot that nobody has")
	}

	second.terminate()
	servers.Exec(t, db.DB, "DROP TABLE users")
	remove(t, db.DSN, "--tables", "users", "--name", "second").expectExit(0, "Dropped replication slot", "Dropped publication freshet_")
	expectNothingLeft(t, db)
	remove(t, db.DSN, "--tables", "users").expectExit(0, "There is no replication slot", "There is no publication")
}

func TestRemoveLeavesWhatIsNotTheSidecars(t *testing.T) {
	db := usersOnPostgres(t)
	servers.Exec(t, db.DB, "CREATE PUBLICATION theirs FOR TABLE users")
	remove(t, db.DSN, "--publication", "theirs").expectExit(0, "theirs is an administrator's")
	servers.Exec(t, db.DB, "DROP PUBLICATION theirs")
	remove(t, sharedMariaDB.Get(t).DSN()).expectExit(0, "nothing to remove")
}
