package engine

import (
	"cmp"
	"slices"

	"github.com/freshet-cache/freshet/engine/internal/effect"
	"github.com/freshet-cache/freshet/engine/internal/set"
)

// SAdd adds members to a set, and returns how many are new.
func (k Keyspace) SAdd(key string, members ...string) (added int, err error) {
	err = sets.grow(k, key, func(s *slot, in *set.Set) error {
		for _, member := range members {
			before, encoding := *in, in.Encoding()
			if !in.Add(member) {
				continue
			}
			if e := (effect.Effect{Op: effect.SetAdd, Name: member}); in.Encoding() != encoding {
				s.did(e, unconvert(in, before))
			} else {
				s.did(e, func() { in.Remove(member) })
			}
			added++
		}
		return nil
	})
	return outcome(added, err)
}

// SRem removes members, and returns how many there were.
func (k Keyspace) SRem(key string, members ...string) (removed int, err error) {
	err = sets.shrink(k, key, func(s *slot, in *set.Set) {
		for _, member := range members {
			if in.Remove(member) {
				s.did(effect.Effect{Op: effect.SetRemove, Name: member}, func() { in.Add(member) })
				removed++
			}
		}
	})
	return outcome(removed, err)
}

// SIsMember reports whether a set has member.
func (k Keyspace) SIsMember(key, member string) (has bool, err error) {
	err = sets.read(k, key, func(in *set.Set) { has = in.Has(member) })
	return has, err
}

// SCard returns the number of members.
func (k Keyspace) SCard(key string) (n int, err error) {
	err = sets.read(k, key, func(in *set.Set) { n = in.Len() })
	return n, err
}

// SMembers returns every member, in no promised order.
func (k Keyspace) SMembers(key string) (members []string, err error) {
	err = sets.read(k, key, func(in *set.Set) { members = slices.AppendSeq(make([]string, 0, in.Len()), in.All()) })
	return members, err
}

// SScan is [Keyspace.HScan] for a set.
func (k Keyspace) SScan(key string, cursor uint64) (members []string, next uint64, err error) {
	err = sets.read(k, key, func(in *set.Set) {
		next = in.Scan(cursor, scanCount, func(member string) { members = append(members, member) })
	})
	return members, next, err
}

// SInter returns the members that all of the sets have.
func (k Keyspace) SInter(keys ...string) (members []string, err error) {
	err = k.readSets(keys, func(all []*set.Set) {
		slices.SortFunc(all, func(a, b *set.Set) int { return cmp.Compare(a.Len(), b.Len()) })
		for member := range all[0].All() {
			if !slices.ContainsFunc(all[1:], func(other *set.Set) bool { return !other.Has(member) }) {
				members = append(members, member)
			}
		}
	})
	return members, err
}

// SUnion returns the members that any of the sets has.
func (k Keyspace) SUnion(keys ...string) (members []string, err error) {
	err = k.readSets(keys, func(all []*set.Set) {
		union := set.New()
		for _, one := range all {
			for member := range one.All() {
				union.Add(member)
			}
		}
		members = slices.Collect(union.All())
	})
	return members, err
}

// SDiff returns the members of the first set that none of the others has.
func (k Keyspace) SDiff(keys ...string) (members []string, err error) {
	err = k.readSets(keys, func(all []*set.Set) {
		others := slices.DeleteFunc(all[1:], func(other *set.Set) bool { return other.Len() == 0 })
		for member := range all[0].All() {
			if !slices.ContainsFunc(others, func(other *set.Set) bool { return other.Has(member) }) {
				members = append(members, member)
			}
		}
	})
	return members, err
}

// readSets calls use unless there are no keys. It passes a set once, but for
// the first, so that repeating a key does not multiply the work.
func (k Keyspace) readSets(keys []string, use func([]*set.Set)) error {
	return k.read(func(r reader) error {
		var all []*set.Set
		empty, seen := set.New(), make(map[*set.Set]bool)
		for i, key := range keys {
			found, err := sets.in(r.find(key))
			if err != nil {
				return err
			}
			if found = cmp.Or(found, empty); !seen[found] {
				all, seen[found] = append(all, found), i > 0
			}
		}
		if len(all) > 0 {
			use(all)
		}
		return nil
	})
}
