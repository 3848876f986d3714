package cache

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/shared"
)

// A SharedTier holds entries for a whole fleet. Get one from redistier.Open.
type SharedTier interface {
	shared.Porter
}

var errTierNotKept = errors.New("cache: Options.Shared: the sidecar does not apply its deletes to Redis; start freshet run with --redis")

// checkShared refuses the set-ups in which the tier could serve what has changed.
func (o Options) checkShared() error {
	switch link := fleet.LinkOf(o.Feed); {
	case o.Shared == nil:
		return nil
	case shared.JoinerOf(o.Shared) == nil:
		return errors.New("cache: Options.Shared holds no tier; get one from redistier.Open")
	case link == nil || !link.HasLog():
		return errors.New("cache: Options.Shared needs a sidecar, which puts the fleet's changes in one order and applies them to Redis; " +
			"start freshet run with --redis, and set Options.Feed to the result of relay.Subscribe, without NoSidecar")
	case o.SecondDelete > 0:
		return errors.New("cache: Options.Shared cannot be used with SecondDelete, since Redis would keep what was read from a lagging replica; " +
			"let the sidecar follow the replica's own log instead")
	}
	return nil
}

func (c *Client) joinTier(from SharedTier) (err error) {
	if from == nil {
		return nil
	}
	if c.tier, err = shared.JoinerOf(from).Join(c.log); err != nil {
		return fmt.Errorf("cache: Options.Shared: %w", err)
	}
	c.tracker.Share()
	return nil
}

// awaitTier lets a new process start warm. It follows the first barrier.
func (c *Client) awaitTier(ctx context.Context) error {
	if c.tierNotKept.Load() {
		return errTierNotKept
	}
	brief, cancel := context.WithTimeout(ctx, openWait)
	defer cancel()
	if err := c.tier.AwaitHistory(brief); err != nil && ctx.Err() == nil {
		c.log.Warn("freshet: older entries of the shared tier cannot be used yet", "error", err)
	}
	return ctx.Err()
}

// relayBarrier also tells the sidecar that the tier is in use, and the tier
// which of the client's own invalidations have come back through the stream.
func (c *Client) relayBarrier(request fleet.Request) error {
	passed := func() {}
	if request.Shared = c.tier != nil; request.Shared {
		passed = c.tier.BeginBarrier(c.link.Queued)
	}
	answer, err := c.link.Barrier(c.lifetime, request)
	if err != nil {
		return err
	}
	passed()
	if notKept := request.Shared && !answer.Shared; c.tierNotKept.Swap(notKept) != notKept && notKept {
		c.log.Warn("freshet: entries of the shared tier serve only the services that saw them come", "error", errTierNotKept)
	}
	return nil
}

// tellTier passes a step on, with all that the client is about to make of it.
func (c *Client) tellTier(step fleet.Step) {
	if step.Lost {
		c.disownTier()
	}
	if len(step.Invalidations) > 0 {
		c.mu.Lock()
		members := slices.Clone(c.members)
		c.unlock()
		step.Invalidations = slices.Clone(step.Invalidations)
		for i, inv := range step.Invalidations {
			if slices.ContainsFunc(members, func(m member) bool { return m.misreads(inv) }) {
				step.Invalidations[i].Key = nil
			}
		}
	}
	c.tier.Take(step)
}

// disownTier ends every entry of the tier, for the whole fleet, when the stream
// has lost messages that this client had read. Entries may claim places that the
// stream will use again, and Redis may never hear of what was lost. After a
// barrier the sidecar is in a new term, whose places are later than all of those.
func (c *Client) disownTier() {
	all := []fleet.Invalidation{{Cache: fleet.WholeTier}}
	published := c.tier.Hold(all)
	c.workers.Go(func() {
		defer published()
		if c.Sync(c.lifetime) == nil {
			_, _ = c.link.Publish(c.lifetime, all) // it is queued even after an error
		}
	})
}

func (c *Client) arriveAt(place fleet.Place) {
	c.mu.Lock()
	defer c.unlock()
	c.place = place
}

// openSpace finds the cache's part of the tier. Caches share entries only if all
// agrees that decides what a key stands for.
func (c *Cache[K, V]) openSpace() (err error) {
	if c.client.tier == nil {
		return nil
	}
	key := reflect.TypeFor[K]()
	description := fmt.Sprintf("%q %q %q %v %s", c.fleetName, c.config.Table, c.config.Columns, key, layoutOf(key))
	if c.config.Version != "" {
		description += " " + strconv.Quote(c.config.Version)
	}
	if c.space, err = c.client.tier.Space(description, reflect.TypeFor[V]()); err != nil {
		return fmt.Errorf("its values cannot go to the shared tier: %w", err)
	}
	return nil
}

// layoutOf tells a type of key from one of the same name whose fields have changed.
func layoutOf(t reflect.Type) (text string) {
	switch t.Kind() {
	case reflect.Struct:
		for field := range t.Fields() {
			text += field.Name + " " + layoutOf(field.Type) + ";"
		}
		return "{" + text + "}"
	case reflect.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), layoutOf(t.Elem()))
	default:
		return t.Kind().String()
	}
}
