package sortedset

import (
	"fmt"
	"math"

	"github.com/freshet-cache/freshet/engine/internal/hash/pairs"
	"github.com/freshet-cache/freshet/engine/internal/listpack"
)

// packed is the small form: members and scores in turn, in ascending order.
type packed struct{ pairs.List }

func loadPacked(data []byte) (pairs.List, error) {
	list, err := pairs.Load(data, maxPacked)
	if err != nil {
		return nil, err
	}
	entries := list.Entries()
	for i, previous, pos := 0, 0, 0; pos < len(entries); i, previous, pos = i+1, pos, entries.Skip(pos, 2) {
		scorePos := entries.Next(pos)
		score := scoreAt(entries, scorePos)
		if math.IsNaN(score) || entries.Compare(scorePos, spell(score)) != 0 {
			return nil, fmt.Errorf("the score of member %d is invalid", i)
		}
		if i > 0 && !before(entries, previous, entries.At(pos), score) {
			return nil, fmt.Errorf("member %d is out of order", i)
		}
	}
	return list, nil
}

// before reports whether the pair at pos comes before m with the given score.
func before(entries listpack.Pack, pos int, m string, score float64) bool {
	held := scoreAt(entries, entries.Next(pos))
	return held < score || held == score && entries.Compare(pos, m) < 0
}

func (p packed) score(m string) (float64, bool) {
	if _, scorePos, ok := p.Find(m); ok {
		return scoreAt(p.Entries(), scorePos), true
	}
	return 0, false
}

// insert adds m, which is not a member yet.
func (p *packed) insert(m string, score float64) {
	entries, pos := p.Entries(), 0
	for pos < len(entries) && before(entries, pos, m, score) {
		pos = entries.Skip(pos, 2)
	}
	p.List = p.Insert(pos, m, spell(score))
}

// update changes the score of m, if it is a member.
func (p *packed) update(m string, score float64) (old float64, existed bool) {
	pos, scorePos, existed := p.Find(m)
	if !existed {
		return 0, false
	}
	entries := p.Entries()
	old, next := scoreAt(entries, scorePos), entries.Next(scorePos)
	if (pos == 0 || before(entries, entries.Skip(pos, -2), m, score)) && (next == len(entries) || !before(entries, next, m, score)) {
		p.List = p.Replace(scorePos, spell(score))
	} else {
		p.List = p.Delete(pos)
		p.insert(m, score)
	}
	return old, true
}

func (p *packed) delete(m string) (old float64, existed bool) {
	pos, scorePos, existed := p.Find(m)
	if existed {
		old = scoreAt(p.Entries(), scorePos)
		p.List = p.Delete(pos)
	}
	return old, existed
}

func (p packed) rank(m string) (rank int, ok bool) {
	target, _, ok := p.Find(m)
	for entries, pos := p.Entries(), 0; pos < target; pos = entries.Skip(pos, 2) {
		rank++
	}
	return rank, ok
}

func (p packed) countBelow(score float64, orEqual bool) (count int) {
	for entries, pos := p.Entries(), 0; pos < len(entries); pos = entries.Skip(pos, 2) {
		if held := scoreAt(entries, entries.Next(pos)); held > score || held == score && !orEqual {
			break
		}
		count++
	}
	return count
}

func (p packed) walk(first, count int, reverse bool, yield func(string, float64) bool) {
	entries, step := p.Entries(), 2
	if reverse {
		step = -2
	}
	pos := entries.Seek(2*first, 2*p.Len())
	for i := range count {
		if i > 0 {
			pos = entries.Skip(pos, step)
		}
		if !yield(entries.At(pos), scoreAt(entries, entries.Next(pos))) {
			return
		}
	}
}
