package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/freshet-cache/freshet/internal/redisconn"
	"github.com/freshet-cache/freshet/internal/redisdel"
	"github.com/freshet-cache/freshet/internal/tier"
)

// redisWait is how long the start waits to learn whether Redis takes the password.
const redisWait = 2 * time.Second

// Redis says where Redis is, if anywhere, and what to delete there.
type Redis struct {
	Server *redisconn.Config
	// Prefix is that of the shared tier's keys, or empty for the default.
	Prefix    string
	Templates []redisdel.Template
	// These are those of retry.Options.
	Tries              int
	MinDelay, MaxDelay time.Duration
}

// SetURL sets Server, unless url is empty.
func (r *Redis) SetURL(url string) error {
	if url == "" {
		return nil
	}
	config, err := redisconn.Parse(url)
	r.Server = &config
	return err
}

// SetPrefix checks and sets Prefix.
func (r *Redis) SetPrefix(prefix string) error {
	r.Prefix = prefix
	return tier.CheckPrefix(prefix)
}

// AddTemplates takes one template on each line, since a key may hold any other
// separator. Its errors do not quote them: a misplaced argument may be a password.
func (r *Redis) AddTemplates(lines string) error {
	for line := range strings.Lines(lines) {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		template, err := redisdel.ParseTemplate(line)
		if err != nil {
			return fmt.Errorf("template %d: %w", len(r.Templates)+1, errors.Unwrap(err))
		}
		r.Templates = append(r.Templates, template)
	}
	return nil
}

// connectRedis fails only for what waiting will not mend.
func (d *daemon) connectRedis(ctx context.Context) error {
	if d.Redis.Server == nil {
		return nil
	}
	d.redis = redisconn.Open(*d.Redis.Server)
	d.keeper = &tier.Keeper{Bus: d.bus, Conn: d.redis, Prefix: cmp.Or(d.Redis.Prefix, tier.DefaultPrefix)}
	// Close waits for an attempt to connect, which must not hold up the rest.
	d.atExit(func() { go d.redis.Close() })
	brief, cancel := context.WithTimeout(ctx, redisWait)
	defer cancel()
	switch _, err := d.redis.Client(brief); {
	case err == nil:
		d.Log.InfoContext(ctx, "freshet: connected to Redis", "url", d.redis.String())
	case redisconn.IsRefusal(err):
		return fmt.Errorf("--redis: %w", err)
	default:
		d.Log.WarnContext(ctx, "freshet: Redis cannot be reached yet; trying on", "url", d.redis.String(), "error", err)
	}
	return nil
}
