package command

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestEveryFlagHasADocumentedVariable(t *testing.T) {
	reference := readDoc(t, "command.md")
	described := regexp.MustCompile(`(?m)^  --([a-z-]+)(?: \S+)?, or (\w+)$`)
	for _, name := range []string{"run", "status", "deadletters", "deadletters retry", "deadletters purge", "remove", "doctor", "tail"} {
		help := command(t, strings.Fields("help "+name)...).start().expectExit(0, "Usage: freshet "+name)
		flags := described.FindAllStringSubmatch(help, -1)
		if len(flags) == 0 || len(flags) != strings.Count(help, "\n  --") {
			t.Errorf("not every flag of %s has a variable:\n%s", name, help)
		}
		for _, flag := range flags {
			if flag[2] != variable(flag[1]) || !strings.Contains(reference, "`--"+flag[1]+"` | `"+flag[2]+"`") {
				t.Errorf("docs/command.md has no row for --%s with %s", flag[1], variable(flag[1]))
			}
		}
	}
}

func variable(flag string) string {
	return "FRESHET_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

func TestVariablesAloneConfigureASidecar(t *testing.T) {
	db, redis, certificates := usersOnPostgres(t), servers.NewRedis(t), servers.NewCertificates(t)
	servers.Exec(t, db.DB, "CREATE PUBLICATION own FOR TABLE users")
	p, endpoints := command(t, "run"), servers.FreeAddr(t)
	for flag, value := range map[string]string{
		"source": db.DSN, "tables": "users", "columns": "users.name", "publication": "own", "slot": "chosen_" + db.Name, "name": "shop",
		"data-dir": t.TempDir(), "nats-listen": "127.0.0.1:0", "nats-listen-cert": certificates.ServerCert, "nats-listen-key": certificates.ServerKey,
		"replicas": "1", "retention": "90m", "retention-bytes": "3 MiB", "listen": endpoints, "log-format": "json", "log-level": "debug",
		"redis": redis.URL(), "delete": "users=user:{id}\r\n\n  users=a,b;c:{id}\n", "tries": "3", "retry-min-delay": "10ms", "retry-max-delay": "1s",
	} {
		p.Env = append(p.Env, variable(flag)+"="+value)
	}
	s := serving(p).await(http.StatusOK, "leader")
	expectWords(t, s.all(), endpoints, `"level":"DEBUG"`, `"slot":"chosen_`)

	js, err := jetstream.New(connect(t, s.nats, trusting(certificates)))
	must(t, err)
	stream, err := js.Stream(t.Context(), "FRESHET_LOG_shop")
	must(t, err)
	if config := stream.CachedInfo().Config; config.MaxAge.Minutes() != 90 || config.MaxBytes != 3<<20 {
		t.Errorf("the stream keeps %v and %d bytes", config.MaxAge, config.MaxBytes)
	}
	must(t, redis.Client().MSet(t.Context(), "user:1", "", "a,b;c:1", "", "user:2", "").Err())
	servers.Exec(t, db.DB, "INSERT INTO users (id) VALUES (1)")
	awaitKeys(t, redis, "user:2")
}

func TestFlagsThatMakeNoSenseAreUsageErrors(t *testing.T) {
	// Should a check be missing, the command reaches only this address, where nothing listens.
	closed := servers.FreeAddr(t)
	for flags, words := range map[string]string{
		"--name Shop":                                   "--name: a name has",
		"--listen 9464":                                 "--listen: expected host:port",
		"--nats-listen 0.0.0.0:0":                       "put user:password@ or token@ before it",
		"--nats-listen :0":                              "put user:password@ or token@ before it",
		"--nats-listen user:@0.0.0.0:0":                 "--nats-listen: expected",
		"--nats ADDR --nats-listen 127.0.0.1:0":         "are for the embedded server",
		"--nats-listen-cert file":                       "go together",
		"--nats ADDR --nats-key file":                   "go together",
		"--nats-creds file":                             "need --nats",
		"--replicas 3":                                  "needs a cluster",
		"--nats ADDR --replicas 6":                      "from 1 to 5",
		"--retention 24":                                "with its unit",
		"--retention-bytes 256":                         "at least 1.0 MiB",
		"--delete users=user:{id}":                      "--delete needs --redis",
		"--redis redis://ADDR --delete users={id}":      "give it a prefix",
		"--redis redis://ADDR --tries 3":                "need --delete",
		"--redis http://ADDR":                           "--redis: ",
		"--log-level loud":                              "debug or error or info or warn",
		"--source u@tcp(ADDR)/d --slot s":               "are for PostgreSQL",
		"--retry-min-delay 2s --retry-max-delay 1s RED": "is longer than",
	} {
		fill := strings.NewReplacer("ADDR", closed, "RED", "--redis redis://"+closed+" --delete t=k").Replace
		args := strings.Fields(fill("run --source postgres://ADDR/d --listen 127.0.0.1:0 " + flags))
		command(t, args...).start().expectExit(2, words, "see freshet run --help")
	}
	for _, flags := range []string{"purge", "purge --all --target redis", "purge --all=false", "retry --id=", "retry --all", "erase"} {
		command(t, strings.Fields("deadletters "+flags+" --nats "+closed)...).start().expectExit(2, "see freshet deadletters")
	}
}
