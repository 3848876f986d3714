package tier

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/redis/rueidis"

	"github.com/freshet-cache/freshet/internal/redisconn"
)

// probeTimeout is how long a start waits to hear whether Redis accepts it.
const probeTimeout = 2 * time.Second

// Probe fails if Redis refuses the connection, or scripts on keys under prefix.
// An outage is no error.
func Probe(ctx context.Context, conn *redisconn.Conn, prefix string) error {
	brief, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	client, err := conn.Client(brief)
	if err == nil {
		l := newLayout(prefix, "probe", client)
		err = send(brief, client, []call{{script: readScript, keys: []string{l.mark(0)}, args: []string{l.tokens(0)}}})[0].Error()
	}
	refusal, answered := rueidis.IsRedisErr(err)
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case client != nil && answered && (strings.HasPrefix(refusal.Error(), "NOPERM") || strings.Contains(refusal.Error(), "unknown command")):
		return fmt.Errorf("%s refuses the tier's commands (%w); its user needs ~%s:* +@scripting +@string +del +pttl +pexpire", conn, err, prefix)
	case err != nil && redisconn.IsRefusal(err):
		return err
	default:
		return nil
	}
}
