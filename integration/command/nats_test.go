package command

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func trusting(c servers.Certificates) nats.Option { return nats.RootCAs(c.CA) }

func TestEmbeddedServerKeepsItsStreamsInAPrivateLockedFolder(t *testing.T) {
	db, home := usersOnPostgres(t), t.TempDir()
	atHome := func() *process {
		p := runCommand(t, db.DSN, "--data-dir", "")
		p.Env = []string{"HOME=" + home}
		return p
	}
	first := serving(atHome()).await(http.StatusOK, "leader")
	info, err := os.Stat(filepath.Join(home, ".local/state/freshet/default"))
	if must(t, err); info.Mode().Perm() != 0o700 {
		t.Errorf("the folder's mode is %v", info.Mode())
	}
	atHome().start().expectExit(1, "--data-dir", "in use")
	runCommand(t, db.DSN, "--data-dir", "").start().expectExit(1, "give --data-dir")

	must(t, first.Process.Kill())
	first.exit()
	second := serving(atHome()).await(http.StatusOK, "leader")
	expectWords(t, second.all(), "resuming=true")
	second.awaitMetrics(map[string]float64{"widenings_total resync": 0})
}

func TestPortInUseNamesItsFlag(t *testing.T) {
	db := usersOnPostgres(t)
	s := leader(t, db.DSN)
	runCommand(t, db.DSN, "--nats-listen", s.nats).start().expectExit(1, "address already in use", "--nats-listen")
	runCommand(t, db.DSN, "--listen", strings.TrimPrefix(s.http, "http://")).start().expectExit(1, "address already in use", "--listen")
}

func TestEmbeddedServerDemandsItsSecretAndTLS(t *testing.T) {
	certificates := servers.NewCertificates(t)
	for _, secret := range []string{"user:hunter2%40", "hunter2"} {
		db := usersOnPostgres(t)
		s := leader(t, db.DSN, "--nats-listen", secret+"@127.0.0.1:0", "--log-level", "debug",
			"--nats-listen-cert", certificates.ServerCert, "--nats-listen-key", certificates.ServerKey)
		with := func(secret string) string { return strings.Replace(s.nats, "://", "://"+secret+"@", 1) }
		printed := tool(t, with(secret), "status", "--nats-ca", certificates.CA).expectExit(0, "the leader is healthy") +
			tool(t, with(secret), "status").expectExit(1, "certificate") +
			tool(t, with(secret+"2"), "status", "--nats-ca", certificates.CA).expectExit(1, "Authorization") +
			tool(t, s.nats, "status", "--nats-ca", certificates.CA).expectExit(1, "Authorization")
		s.terminate()
		expectNoSecret(t, db, printed+s.all())
	}
}

func TestOwnServerTakesPasswordAndCertificates(t *testing.T) {
	db, c := usersOnPostgres(t), servers.NewCertificates(t)
	server := servers.NewNATS(t, c.NATSConfig(), "authorization { user: user, password: hunter2 }")
	flags := func(password string, more ...string) []string {
		return append([]string{"--nats", "tls://user:" + password + "@" + server.Addr(), "--nats-ca", c.CA}, more...)
	}
	identity := []string{"--nats-cert", c.ClientCert, "--nats-key", c.ClientKey}
	printed := runCommand(t, db.DSN, flags("hunter22", identity...)...).start().expectExit(1, "Authorization") +
		runCommand(t, db.DSN, flags("hunter2")...).start().expectExit(1, "the TLS settings") +
		runCommand(t, db.DSN, flags("hunter2", "--nats-ca", c.CA+".absent")...).start().expectExit(1, "no such file")
	s := leader(t, db.DSN, flags("hunter2", identity...)...)
	printed += command(t, append([]string{"status"}, flags("hunter2", identity...)...)...).start().expectExit(0)
	expectNoSecret(t, db, printed+s.all())
}

func TestOwnServerTakesACredentialsFile(t *testing.T) {
	config, creds := newOperator(t)
	db, url := usersOnPostgres(t), servers.NewNATS(t, config).URL()
	runCommand(t, db.DSN, "--nats", url).start().expectExit(1, "Authorization")
	runCommand(t, db.DSN, "--nats", url, "--nats-creds", creds+".absent").start().expectExit(1, "no such file")
	leader(t, db.DSN, "--nats", url, "--nats-creds", creds)
	tool(t, url, "deadletters", "--nats-creds", creds).expectExit(0, "0 dead letters")
}

// newOperator returns a server's configuration, and the credentials file of a user with JetStream.
func newOperator(t *testing.T) (config, creds string) {
	newKey := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		key, err := create()
		must(t, err)
		public, err := key.PublicKey()
		must(t, err)
		return key, public
	}
	sign := func(claims jwt.Claims, issuer nkeys.KeyPair) string {
		token, err := claims.Encode(issuer)
		must(t, err)
		return token
	}
	operator, operatorID := newKey(nkeys.CreateOperator)
	_, systemID := newKey(nkeys.CreateAccount)
	account, accountID := newKey(nkeys.CreateAccount)
	user, userID := newKey(nkeys.CreateUser)
	claims := jwt.NewAccountClaims(accountID)
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: jwt.NoLimit, MemoryStorage: jwt.NoLimit, Streams: jwt.NoLimit, Consumer: jwt.NoLimit}

	seed, err := user.Seed()
	must(t, err)
	text, err := jwt.FormatUserConfig(sign(jwt.NewUserClaims(userID), account), seed)
	creds = filepath.Join(t.TempDir(), "user.creds")
	must(t, cmp.Or(err, os.WriteFile(creds, text, 0o600)))
	return fmt.Sprintf("operator: %s\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: { %s: %s, %s: %s }",
		sign(jwt.NewOperatorClaims(operatorID), operator), systemID,
		systemID, sign(jwt.NewAccountClaims(systemID), operator), accountID, sign(claims, operator)), creds
}

func TestReplicasReachTheClustersStream(t *testing.T) {
	url := servers.NewNATSCluster(t, 3).URL()
	leader(t, usersOnPostgres(t).DSN, "--nats", url, "--replicas", "3")
	awaitStatus(t, url, 0, "3 replicas")
}
