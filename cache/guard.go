package cache

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/canon"
	"github.com/freshet-cache/freshet/policy"
)

const (
	keysTimeout = 30 * time.Minute
	// After each call of Keys the guard rests, so that it takes at most a fifth
	// of one connection's time however often the table changes as a whole.
	minGuardRest, guardRestFactor = 200 * time.Millisecond, 4
)

var errUnknownForm = errors.New("cache: Keys listed a key of which it is not known what other spellings the database calls equal, " +
	"so the Bloom guard lets every key pass")

// isRuledOut reports whether the Bloom guard is sure that a row does not exist.
func (c *Cache[K, V]) isRuledOut(r row) bool {
	if r.forms == nil || r.binding.bloom == nil || !c.client.isLive() {
		return false
	}
	hashes := c.likenesses(r.forms)
	return hashes != nil && !slices.ContainsFunc(hashes, r.binding.bloom.MayContain)
}

// likenesses returns hashes of which two rows share one if the database may call
// them equal, or nil if that is not known. Without a feed the collation is not
// known either, so there is a hash for each family of collations.
func (c *Cache[K, V]) likenesses(forms []string) []uint64 {
	if forms == nil {
		return nil
	}
	if c.client.hasLog {
		return []uint64{track.HashForms(forms)}
	}
	var hashes []uint64
	loose := make([]string, len(forms))
	for _, kind := range []binlog.Kind{binlog.KindFoldedText, binlog.KindGeneralText, binlog.KindSwedishText} {
		for i, form := range forms {
			var ok bool
			if loose[i], ok = canon.Text(binlog.KindNumber, form); ok {
				continue
			}
			if loose[i], ok = canon.Text(kind, form); !ok {
				return nil
			}
		}
		hashes = append(hashes, track.HashForms(loose))
	}
	return slices.Compact(hashes)
}

func (c *Cache[K, V]) teachGuard(b *binding, forms []string, exists bool) {
	if b.bloom == nil {
		return
	}
	if !exists {
		b.bloom.NoteRemoval()
	} else if hashes := c.likenesses(forms); hashes == nil {
		b.bloom.Distrust()
	} else {
		for _, hash := range hashes {
			b.bloom.Add(hash)
		}
	}
	if b.bloom.NeedsRebuild() {
		c.wake.Send()
	}
}

// maintainGuard rebuilds the Bloom guard whenever it needs that.
func (c *Cache[K, V]) maintainGuard() {
	client := c.client
	retry := backoff.Backoff{Min: minGuardRest, Max: time.Minute}
	for {
		b := c.binding.Load()
		if b == nil || b.bloom == nil || !b.bloom.NeedsRebuild() {
			select {
			case <-c.wake:
				continue
			case <-client.lifetime.Done():
				return
			}
		}
		took, err := c.rebuildGuard(b)
		rest := max(minGuardRest, guardRestFactor*took)
		if err == nil {
			retry.Reset()
		} else if client.lifetime.Err() == nil && !errors.Is(err, policy.ErrOutdated) {
			rest = max(rest, retry.Next())
			c.noteBackgroundError("the Bloom guard could not be built", err)
		}
		if !client.sleep(rest) {
			return
		}
	}
}

// rebuildGuard loses no row. The guard takes the feed's inserts from before Keys
// is called, and those that the feed applied earlier are visible to Keys.
func (c *Cache[K, V]) rebuildGuard(b *binding) (took time.Duration, err error) {
	permit, err := c.client.backgroundPermit(c.client.lifetime)
	if err != nil {
		return 0, err
	}
	defer permit.Release()
	defer c.offerPlace(permit)()
	c.counts.guardBuilds.Add(1)
	began := time.Now()
	err = b.bloom.Rebuild(func(add func(uint64) bool) error { return c.listKeys(b, add) })
	return time.Since(began), err
}

func (c *Cache[K, V]) listKeys(b *binding, add func(uint64) bool) error {
	timed, release := context.WithTimeout(c.client.lifetime, keysTimeout)
	defer release()
	ctx, giveUp := context.WithCancelCause(timed)
	defer giveUp(nil)
	addKey := func(key K) {
		forms, _ := b.Forms(c.codec.Split(key))
		hashes := c.likenesses(forms)
		if hashes == nil {
			giveUp(errUnknownForm)
		}
		for _, hash := range hashes {
			if !add(hash) {
				giveUp(policy.ErrOutdated)
			}
		}
	}
	err := apart(func() error { return c.config.Keys(ctx, addKey) })
	// Keys may have taken the end of its context for the end of the table.
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
