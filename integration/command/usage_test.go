package command

import (
	"fmt"
	"net"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestHelpAndVersion(t *testing.T) {
	command(t, "--help").start().expectExit(0, "run", "status", "deadletters", "remove", "doctor", "tail", "version")
	command(t).start().expectExit(2, "doctor", "no command")
	command(t, "version").start().expectExit(0, "freshet ", " go1.")
	command(t, "doctor").start().expectExit(2, "give --source or set FRESHET_SOURCE")
}

func TestFlagOverridesItsVariable(t *testing.T) {
	db := sharedPostgres.Get(t).NewDatabase(t)
	servers.Exec(t, db.DB, createUsers)
	for code, args := range [][]string{{"doctor", "--tables=users"}, {"doctor"}} {
		p := command(t, args...)
		p.Env = []string{"FRESHET_SOURCE=" + db.DSN, "FRESHET_TABLES=absent"}
		p.start().expectExit(code, "The feed can")
	}
}

// The password looks like a DSN of the other product, and like a URL.
const oddPassword = `hunter2 host=x@tcp(h)/d?a=b#%:'\é`

func TestSourceTakesEveryFormOfDSN(t *testing.T) {
	onBoth(t, func(t *testing.T, server *servers.Server, db *servers.Database) {
		servers.Exec(t, db.DB, createUsers)
		user := "odd" + db.Name
		login := url.UserPassword(user, oddPassword).String()
		host, port, err := net.SplitHostPort(server.Addr())
		must(t, err)
		escaped := strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(oddPassword)
		var dsns []string
		if server.Kind() == servers.Postgres {
			servers.Exec(t, db.DB, fmt.Sprintf("CREATE ROLE %s SUPERUSER LOGIN PASSWORD E'%s'", user, escaped))
			folder := filepath.Dir(server.Socket())
			dsns = []string{
				fmt.Sprintf("postgres://%s@%s/%s", login, server.Addr(), db.Name),
				fmt.Sprintf("postgresql://%s@/%s?host=%s&port=%s&pool_max_conns=4", login, db.Name, folder, port),
				fmt.Sprintf("host=%s port=%s dbname=%s user=%s password='%s'", host, port, db.Name, user, escaped),
				fmt.Sprintf(" user = %s password='%s' port=%s dbname=%s host=%s", user, escaped, port, db.Name, folder),
			}
		} else {
			servers.Exec(t, db.DB, fmt.Sprintf("GRANT ALL ON *.* TO %s IDENTIFIED BY '%s'", user, escaped))
			dsns = []string{
				fmt.Sprintf("mysql://%s@%s/%s", login, server.Addr(), db.Name),
				fmt.Sprintf("mariadb://%s@/%s?socket=%s", login, db.Name, server.Socket()),
				fmt.Sprintf("%s:%s@tcp(%s)/%s?parseTime=true", user, oddPassword, server.Addr(), db.Name),
				fmt.Sprintf("%s:%s@unix(%s)/%s", user, oddPassword, server.Socket(), db.Name),
			}
		}
		for _, dsn := range dsns {
			expectNoPassword(t, doctor(t, dsn).expectExit(0, healthy))
		}
		for _, dsn := range dsns {
			s := leader(t, dsn)
			s.terminate()
			expectWords(t, s.all(), "database="+db.Name)
			expectNoPassword(t, s.all())
		}
		for _, name := range []string{"doctor", "tail"} {
			for _, dsn := range []string{dsns[0], dsns[2]} {
				wrong := strings.Replace(dsn, "hunter2", "hunter22", 1)
				expectNoPassword(t, command(t, name, "--source", wrong).start().expectExit(1, user))
			}
		}
	})
}

func TestMistakesDoNotPrintThePassword(t *testing.T) {
	proxy := servers.NewProxy(t, sharedPostgres.Get(t).Addr())
	host, port, err := net.SplitHostPort(proxy.Addr())
	must(t, err)
	fill := strings.NewReplacer("ADDR", proxy.Addr(), "HOST", host, "PORT", port).Replace
	const dsn = "postgres://u:hunter2@ADDR/d"
	run := func(dsn string, flags ...string) []string { return runCommand(t, dsn, flags...).Args[1:] }
	mistakes := [][]string{
		{dsn}, {"help", dsn}, {"doctor", dsn}, {"doctor", "--sourc=" + dsn}, {"doctor", "---source=" + dsn}, {"doctor", "-phunter2"},
		{"doctor", "--tables", "--source=" + dsn}, {"tail", "--source", dsn, "--format", dsn}, {"doctor", "--source", dsn, "--tables", dsn},
		{"doctor", "--source", "host=HOST", "port=PORT", "password=hunter2"},
		run(dsn, "--delete", dsn), run(dsn, "--redis", "redis://:hunter2%zz@ADDR"), run(dsn, "--nats-listen", "u:hunter2%zz@ADDR"), run(dsn, "--listen", dsn),
		{"status", "--nats", "nats://u:hunter2%zz@ADDR"}, {"deadletters", "--nats", "ADDR", "--id", dsn}, {"deadletters", dsn, "--nats", "ADDR"},
		{"remove", "--source", "postgres://u:p@hunter2@ADDR/d", "--publication", "p"},
	}
	for _, broken := range []string{
		"hunter2", "postgress://u:hunter2@ADDR/d", " " + dsn, dsn + "?sslmode=hunter2", "postgres://u:hunter2%zz@ADDR/d",
		"postgres://u:p@hunter2@ADDR/d", "postgres://ADDR/hunter2@ADDR/d", "postgres://ADDR?password=p@hunter2",
		"host=HOST port=PORT password='hunter2", "host=HOST port=PORT password=my hunter2",
		"mysql://u:hunter2%zz@ADDR/d", "mysql://u:p/hunter2@ADDR/d", "u:hunter2@tcp(ADDR)", "u:hunter2@ADDR/d", "u:hunter2@tcp(ADDR)/d?tls=hunter2",
	} {
		mistakes = append(mistakes, []string{"doctor", "--source", broken}, []string{"tail", "--source", broken}, run(broken))
	}
	for _, args := range mistakes {
		for i := range args {
			args[i] = fill(args[i])
		}
		p := command(t, args...).start()
		if p.exit() == 0 || !strings.HasPrefix(p.errors.String(), "freshet: ") {
			t.Errorf("%q did not fail with a message", args)
		}
		expectNoPassword(t, p.all())
	}
	if n := proxy.Accepted(); n > 0 {
		t.Errorf("%d connections were made", n)
	}
}

func expectNoPassword(t *testing.T, printed string) {
	t.Helper()
	if strings.Contains(printed, "hunter2") {
		t.Errorf("the password is in: %s", printed)
	}
}
