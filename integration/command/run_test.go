package command

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestRunPublishesThroughItsOwnServerAndLogsNoSecret(t *testing.T) {
	onBoth(t, func(t *testing.T, _ *servers.Server, db *servers.Database) {
		servers.Exec(t, db.DB, createUsers)
		s := leader(t, db.DSN, "--columns", "users.name", "--log-level", "debug", "--log-format", "json")
		heard := listen(t, connect(t, s.nats), "default")
		servers.Exec(t, db.DB, "INSERT INTO users VALUES (1, 'hunter2')")
		heard.await(t, "hunter2")
		s.terminate()
		expectWords(t, s.all(), "nats-server: ")
		expectNoSecret(t, db, s.all())
		for line := range strings.Lines(s.all()) {
			if !json.Valid([]byte(line)) {
				t.Errorf("not JSON: %s", line)
			}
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

func TestWrongSourceFailsTheStartOfAStandbyToo(t *testing.T) {
	onBoth(t, func(t *testing.T, _ *servers.Server, db *servers.Database) {
		servers.Exec(t, db.DB, createUsers)
		url := servers.NewNATS(t).URL()
		leader(t, db.DSN, "--nats", url)
		finding, _, _ := strings.Cut(doctor(t, db.DSN, "--tables", "absent").expectExit(1, "  fix: "), "\n\n")
		runCommand(t, db.DSN, "--nats", url, "--tables", "absent").start().expectExit(1, finding)
	})
}

func TestTwoDatabasesShareOneNATSOnlyUnderTwoNames(t *testing.T) {
	server := sharedPostgres.Get(t)
	shop, blog := server.NewDatabase(t), server.NewDatabase(t)
	servers.Exec(t, shop.DB, createUsers)
	servers.Exec(t, blog.DB, createUsers)
	url := leader(t, shop.DSN, "--name", "shop").nats

	runCommand(t, blog.DSN, "--nats", url, "--name", "shop").start().expectExit(1, "the name shop is taken", shop.Name, blog.Name)
	expectNothingLeft(t, blog)
	leader(t, blog.DSN, "--nats", url, "--name", "blog")

	conn := connect(t, url)
	ofShop, ofBlog := listen(t, conn, "shop"), listen(t, conn, "blog")
	servers.Exec(t, shop.DB, "INSERT INTO users (id) VALUES (1001)")
	servers.Exec(t, blog.DB, "INSERT INTO users (id) VALUES (2002)")
	ofShop.await(t, `"1001"`)
	ofBlog.await(t, `"2002"`)
	if strings.Contains(ofShop.String(), `"2002"`) || strings.Contains(ofBlog.String(), `"1001"`) {
		t.Error("a change was published under the other name")
	}
}

func TestSidecarWaitsForNATSAndSaysSo(t *testing.T) {
	db, nats := usersOnPostgres(t), servers.NewNATS(t)
	nats.Stop(t)
	s := serving(runCommand(t, db.DSN, "--nats", nats.URL())).await(http.StatusServiceUnavailable, "not connected to NATS")
	s.awaitMetrics(map[string]float64{"nats_connected": 0, "ready": 0})
	if code, _ := s.get("/healthz"); code != http.StatusOK {
		t.Errorf("/healthz answers %d", code)
	}
	tool(t, nats.URL(), "status").expectExit(1, "NATS cannot be reached")
	nats.Start(t)
	s.await(http.StatusOK, "leader").terminate()
}

func TestSIGTERMEndsTheProcessWhileServersHang(t *testing.T) {
	t.Parallel()
	db, nats, redis := usersOnPostgres(t), servers.NewNATS(t), servers.NewRedis(t)
	proxy := servers.NewProxy(t, sharedPostgres.Get(t).Addr())
	s := leader(t, db.DSNVia(proxy.Addr()), "--nats", nats.URL(), "--redis", redis.URL(), "--delete", "users=user:{id}")
	proxy.Silence()
	nats.Freeze(t)
	redis.Freeze(t)
	s.stop(syscall.SIGTERM, "freshet: stopped")

	before := proxy.Accepted()
	starting := runCommand(t, db.DSNVia(proxy.Addr())).start()
	contract.Eventually(t, "the first connection", func() bool { return proxy.Accepted() > before })
	starting.stop(syscall.SIGTERM, "freshet: stopped")
}

func TestSuccessorEndsTheConnectionOfAPausedLeader(t *testing.T) {
	t.Parallel()
	db, url := usersOnPostgres(t), servers.NewNATS(t).URL()
	first := leader(t, db.DSN, "--nats", url)
	second := serving(runCommand(t, db.DSN, "--nats", url))
	heard := listen(t, connect(t, url), "default")
	must(t, first.Process.Signal(syscall.SIGSTOP))
	servers.Exec(t, db.DB, "INSERT INTO users (id) VALUES (1001)")
	second.await(http.StatusOK, "leader")
	heard.await(t, `"1001"`)
	expectWords(t, second.all(), "ended the last leader's connection")
	second.awaitMetrics(map[string]float64{"widenings_total resync": 0})
}

func TestSlotWithoutAStreamIsAResync(t *testing.T) {
	db := usersOnPostgres(t)
	for resyncs := range 2 { // each has a new folder
		s := leader(t, db.DSN)
		s.awaitMetrics(map[string]float64{"widenings_total resync": float64(resyncs)})
		s.terminate()
	}
}

// expectNoSecret looks for the password of db, and for the tests' other secrets.
func expectNoSecret(t *testing.T, db *servers.Database, printed string) {
	t.Helper()
	password := regexp.MustCompile(`:(\w+)@`).FindStringSubmatch(db.DSN)[1]
	expectNoPassword(t, strings.ReplaceAll(printed, password, "hunter2"))
}
