package command

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// awaitKeys waits until Redis holds just these keys, which are in order.
func awaitKeys(t *testing.T, redis *servers.Redis, want ...string) {
	t.Helper()
	contract.Eventually(t, "the deletes", func() bool {
		keys, err := redis.Client().Keys(t.Context(), "*").Result()
		slices.Sort(keys)
		return err == nil && slices.Equal(keys, want)
	})
}

func TestTemplatesColumnsAreWatched(t *testing.T) {
	onBoth(t, func(t *testing.T, server *servers.Server, db *servers.Database) {
		servers.Exec(t, db.DB, createUsers)
		redis := servers.NewRedis(t)
		s := leader(t, db.DSN, "--redis", redis.URL(), "--delete", "users=user:{id}", "--delete", "users=name:{name}")
		must(t, redis.Client().MSet(t.Context(), "user:1", "", "user:2", "", "name:hunter2", "", "name:other", "").Err())
		servers.Exec(t, db.DB, "INSERT INTO users VALUES (1, 'hunter2')")
		awaitKeys(t, redis, "name:other", "user:2")
		s.terminate()
		expectNoSecret(t, db, s.all())

		warnings := 0
		if server.Kind() == servers.Postgres {
			warnings = 1
			expectWords(t, s.all(), `will SCAN Redis" template="users=name:{name}" column=name fix="run: ALTER TABLE`)
		}
		if got := strings.Count(s.all(), "will SCAN Redis"); got != warnings {
			t.Errorf("%d warnings of scans", got)
		}
	})
}

func TestWrongTemplateOrPasswordFailsTheStart(t *testing.T) {
	onBoth(t, func(t *testing.T, _ *servers.Server, db *servers.Database) {
		servers.Exec(t, db.DB, createUsers, "CREATE TABLE orders (id int PRIMARY KEY)")
		redis := servers.NewRedis(t)
		for template, words := range map[string]string{
			"orders=order:{id}":              "is not watched",
			"orders=all-orders":              "is not watched",
			"users=user:{absent}":            "absent",
			"users=user:{id},users=old:{id}": "repeat the flag",
		} {
			runCommand(t, db.DSN, "--tables", "users", "--redis", redis.URL(), "--delete", template).start().expectExit(1, "--delete", words)
		}
		locked := servers.NewRedis(t, "requirepass hunter2")
		for _, login := range []string{"", ":hunter22@"} {
			expectNoSecret(t, db, runCommand(t, db.DSN, "--redis", "redis://"+login+locked.Addr()).start().expectExit(1, "--redis", "password"))
		}
		leader(t, db.DSN, "--redis", "redis://:hunter2@"+locked.Addr()).terminate()
	})
}

func TestDeadLettersAreListedPurgedAndRetried(t *testing.T) {
	db, redis := usersOnPostgres(t), servers.NewRedis(t)
	must(t, redis.Client().MSet(t.Context(), "name:hunter2a", "", "name:hunter2b", "", "name:hunter2\x1b", "").Err())
	must(t, redis.Client().Save(t.Context()).Err())
	redis.Stop(t)
	s := leader(t, db.DSN, "--redis", redis.URL(), "--delete", "users=name:{name}", "--tries", "2", "--retry-max-delay", "10ms")
	tool(t, s.nats, "deadletters", "--name", "other").expectExit(1, "nothing under the name other")
	fail := func(name string, letters float64) {
		servers.Exec(t, db.DB, "INSERT INTO users SELECT count(*), E'"+name+"' FROM users")
		s.awaitMetrics(map[string]float64{"target_given_up_total redis": letters})
	}
	fail("hunter2a", 1)
	tool(t, s.nats, "deadletters", "purge", "--all").expectExit(0, "1 dead letter purged")
	fail("hunter2b", 2)
	fail(`hunter2\x1b`, 3)
	s.awaitMetrics(map[string]float64{"target_dead_letters redis": 2, "target_failures_total redis": 6})
	awaitStatus(t, s.nats, 0, "redis: 0 to retry, 2 dead letters")

	tool(t, s.nats, "deadletters").expectExit(0, `redis: insert public.users id="2" name="hunter2\x1b"`, "try 2 failed", "2 dead letters")
	tool(t, s.nats, "deadletters", "list", "--target", "other").expectExit(0, "0 dead letters")
	var letter struct {
		ID     json.Number
		Change struct{ New struct{ Name string } }
	}
	must(t, json.Unmarshal([]byte(tool(t, s.nats, "deadletters", "--format", "json").next()), &letter))
	if letter.Change.New.Name != "hunter2b" {
		t.Fatalf("the oldest letter is %+v", letter)
	}
	tool(t, s.nats, "deadletters", "purge", "--id", letter.ID.String(), "--format", "json").expectExit(0, `{"version":1,"purged":1}`)
	tool(t, s.nats, "deadletters", "retry", "--id", letter.ID.String()).expectExit(1, "no such dead letter")

	redis.Start(t)
	contract.Eventually(t, "a retry to land", func() bool { // the sidecar remembers a failure to connect for a moment
		tool(t, s.nats, "deadletters", "retry", "--target", "redis").expectExit(0, " retried")
		return s.metrics()["target_deliveries_total redis"] > 0
	})
	awaitKeys(t, redis, "name:hunter2a", "name:hunter2b")
	expectNoSecret(t, db, s.all())
}
