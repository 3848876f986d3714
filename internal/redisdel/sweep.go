package redisdel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/redis/rueidis"

	"github.com/freshet-cache/freshet/internal/redisconn"
)

const (
	// keysEachStep is about how many keys Redis looks at in one SCAN.
	keysEachStep = 1000
	stepTimeout  = 10 * time.Second
)

var errMoved = errors.New("a failover or a slot's migration during the scan may have hidden keys from it; it has to be repeated")

// A sweep looks at every key once, and deletes those that fit.
type sweep struct {
	client  rueidis.Client
	glob    string
	sieve   sieve
	deleted int64
}

func (s *sweep) run(ctx context.Context) error {
	before, err := s.primaries(ctx)
	if err != nil {
		return err
	}
	// A key can move from a node that is yet to be scanned to one that has been.
	// It stays there, so a second look at the importing nodes finds it.
	importing := slices.DeleteFunc(slices.Clone(before), func(p redisconn.Primary) bool { return !p.Importing })
	for _, primary := range slices.Concat(before, importing) {
		if err := s.scan(ctx, primary); err != nil {
			return fmt.Errorf("scanning %s: %w", primary.Addr, err)
		}
	}
	after, err := s.primaries(ctx)
	if err == nil && !slices.EqualFunc(before, after, func(a, b redisconn.Primary) bool { return a.Addr == b.Addr && a.Claim == b.Claim }) {
		return errMoved
	}
	return err
}

func (s *sweep) primaries(ctx context.Context) ([]redisconn.Primary, error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	return redisconn.Primaries(ctx, s.client)
}

// scan keeps to one connection. A cursor means nothing to a server that has
// restarted, which would accept it all the same.
func (s *sweep) scan(ctx context.Context, primary redisconn.Primary) (err error) {
	node, _ := primary.Client.Dedicate()
	defer node.Close()
	for cursor := uint64(0); ; {
		if cursor, err = s.step(ctx, node, cursor); err != nil || cursor == 0 {
			return err
		}
	}
}

func (s *sweep) step(ctx context.Context, node rueidis.DedicatedClient, cursor uint64) (next uint64, err error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	page, err := node.Do(ctx, node.B().Scan().Cursor(cursor).Match(s.glob).Count(keysEachStep).Build()).AsScanEntry()
	if err != nil {
		return 0, err
	}
	deleted, err := unlink(ctx, s.client, slices.DeleteFunc(page.Elements, func(key string) bool { return !s.sieve.fits(key) }))
	s.deleted += deleted
	return page.Cursor, err
}

// unlink sends a command for each key, since a Cluster refuses one that spans slots.
func unlink(ctx context.Context, client rueidis.Client, keys []string) (deleted int64, err error) {
	if len(keys) == 0 {
		return 0, nil
	}
	commands := make(rueidis.Commands, len(keys))
	for i, key := range keys {
		commands[i] = client.B().Unlink().Key(key).Build()
	}
	for _, result := range client.DoMulti(ctx, commands...) {
		n, err := result.AsInt64()
		if err != nil {
			return deleted, fmt.Errorf("UNLINK: %w", withoutKey(err))
		}
		deleted += n
	}
	return deleted, nil
}

// withoutKey rewords the replies that quote the key, which holds row data.
func withoutKey(err error) error {
	reply, ok := rueidis.IsRedisErr(err)
	switch {
	case !ok:
		return err
	case strings.HasPrefix(reply.Error(), "NOPERM"):
		return errors.New("NOPERM: the user may not delete this key; allow the command and the template's keys with ACL SETUSER")
	default:
		text, _, _ := strings.Cut(reply.Error(), ", with args beginning with")
		return errors.New(text)
	}
}
