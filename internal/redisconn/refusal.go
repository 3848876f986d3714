package redisconn

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/redis/rueidis"
)

// A refusal is an error that says how to correct the URL or the server.
type refusal string

func (r refusal) Error() string { return string(r) }

// cures holds the beginnings of the replies that waiting does not change.
var cures = []struct{ reply, cure string }{
	{"WRONGPASS", "check the user and the password in the URL"},
	{"invalid password", "check the password in the URL"},
	{"NOAUTH", "put a password in the URL; sentinels take sentinel_username and sentinel_password"},
	{"AUTH <password> called without", "take the password out of the URL"},
	{"NOPERM", "allow it with ACL SETUSER"},
	{"DENIED", "give the server a password"},
	{"DB index is out of range", "choose a lower database number"},
	{"SELECT is not allowed in cluster mode", "take the database number out of the URL"},
	{"This instance has cluster support disabled", "give one address, or add master_set=NAME for sentinels"},
	{"No such master with that name", "check the primary's name in the URL"},
	{"unknown command 'CLUSTER'", "give one address, or add master_set=NAME for sentinels"},
	{"unknown command 'SENTINEL'", "give the sentinels' addresses, or take the primary's name out of the URL"},
}

// IsRefusal reports whether err lasts until someone changes the URL or the
// server, as with a wrong password or a bad certificate. Other errors may be an
// outage.
func IsRefusal(err error) bool {
	_, explained := errors.AsType[refusal](err)
	return explained || cure(err) != ""
}

// explain adds the cure to an error that has one.
func explain(err error) error {
	if cure := cure(err); cure != "" {
		return fmt.Errorf("%w; %s", err, cure)
	}
	return err
}

func cure(err error) string {
	if reply, ok := errors.AsType[*rueidis.RedisError](err); ok {
		for _, c := range cures {
			if strings.HasPrefix(strings.TrimPrefix(reply.Error(), "ERR "), c.reply) {
				return c.cure
			}
		}
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "set ca_file or server_name in the URL"
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return "use redis:// for a server without TLS"
	}
	// This is how crypto/tls reports the server's alerts.
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "remote error" {
		return "check cert_file and key_file in the URL"
	}
	return ""
}
