package redistier

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/freshet-cache/freshet/internal/tier"
)

// Config says where the tier is. Only URL is required.
type Config struct {
	// URL selects a single server, Sentinel or Cluster; rediss means TLS:
	//
	//	redis://user:password@host:6379/0
	//	redis+sentinel://user:password@host1:26379,host2:26379/name
	//	rediss://host1:6379,host2:6379?ca_file=/etc/redis/ca.pem
	URL string
	// Prefix starts every key, and must be the sidecar's --redis-prefix. The default is "freshet".
	Prefix string

	// Timeout bounds one request to Redis. The default is 250 milliseconds.
	Timeout time.Duration
	// LockTimeout is how long the other services wait for the one that is loading
	// a key, before one of them takes over. The default is 3 seconds.
	LockTimeout time.Duration

	// Codec writes and reads values. The default is CBOR.
	Codec Codec
}

func (c Config) complete() (Config, error) {
	c.Prefix = cmp.Or(c.Prefix, tier.DefaultPrefix)
	c.Timeout, c.LockTimeout = cmp.Or(c.Timeout, 250*time.Millisecond), cmp.Or(c.LockTimeout, 3*time.Second)
	switch err := tier.CheckPrefix(c.Prefix); {
	case err != nil:
		return c, fmt.Errorf("Config.Prefix: %w", err)
	case c.URL == "":
		return c, errors.New("Config.URL is empty; give one like redis://host:6379")
	case c.Timeout < time.Millisecond || c.Timeout > time.Minute:
		return c, fmt.Errorf("Config.Timeout is %v; use from 1ms to 1m, or 0 for the default", c.Timeout)
	case c.LockTimeout < time.Millisecond || c.LockTimeout > time.Hour:
		return c, fmt.Errorf("Config.LockTimeout is %v; use from 1ms to 1h, or 0 for the default", c.LockTimeout)
	}
	return c, nil
}
