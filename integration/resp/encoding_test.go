package resp_test

import (
	"maps"
	"strconv"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/engine"
)

// narrow has one key, and no word that would change its encoding.
func narrow() map[string][]string {
	words := maps.Clone(wide)
	for _, name := range []string{"$string", "$hash", "$list", "$set", "$zset", "$key"} {
		words[name] = []string{"k"}
	}
	words["$odd"], words["$member"] = []string{strings.Repeat("y", 64)}, []string{"$far"}
	return words
}

// A crossing is one way from one encoding to another.
type crossing struct {
	name      string
	from, to  string
	templates []string
	// step returns a request that brings the key nearer to the change, or makes it.
	step func(p *pair, a *author) []string
}

// filling adds half of the elements that are missing from limit, so that it passes that by exactly one.
func filling(size, add string, limit int, element func(n string) []string) func(*pair, *author) []string {
	return func(p *pair, a *author) []string {
		have, _ := strconv.Atoi(p.do(size, "k").text)
		words := []string{add, "k"}
		for range max(1, (limit-have)/2) {
			words = append(words, element(strconv.Itoa(a.IntN(1e9)))...)
		}
		return words
	}
}

func oneOf(templates ...string) func(*pair, *author) []string {
	return func(_ *pair, a *author) []string { return a.expand(strings.Fields(a.pick(templates))) }
}

var (
	tooLong = strings.Repeat("y", 65)
	alone   = func(n string) []string { return []string{n} }
	twice   = func(n string) []string { return []string{n, n} }

	crossings = []crossing{
		{"hash by fields", "listpack", "hashtable", hashTemplates, filling("HLEN", "HSET", 512, twice)},
		{"hash by a value", "listpack", "hashtable", hashTemplates, oneOf("HSET k $name $odd", "HSET k $element "+tooLong)},
		{"hash by a name", "listpack", "hashtable", hashTemplates, oneOf("HSET k $odd 1", "HSET|HSETNX|HINCRBY k "+tooLong+" 1")},
		{"set to 32 bits", "intset of 16", "intset of 32", setTemplates, oneOf("SADD k 32767 -32768", "SADD k 32768|-32769")},
		{"set to 64 bits", "intset of 32", "intset of 64", setTemplates, oneOf("SADD k 2147483647 -2147483648", "SADD k 2147483648|-2147483649")},
		{"set by members", "intset of 32", "hashtable", setTemplates, filling("SCARD", "SADD", 512, alone)},
		{"set by text", "intset of 16", "hashtable", setTemplates, oneOf("SADD k $far#", "SADD k a|-0|01|9223372036854775808")},
		{"sorted set by members", "listpack", "skiplist", sortedSetTemplates, filling("ZCARD", "ZADD", 128, twice)},
		{"sorted set by a member", "listpack", "skiplist", sortedSetTemplates, oneOf("ZADD k 1 $odd", "ZADD|ZINCRBY k 1 "+tooLong)},
		{"list that grows", "listpack", "quicklist", listTemplates, oneOf("LPUSH|RPUSH k $odd|$name#")},
		{"list that shrinks", "quicklist", "listpack", listTemplates, oneOf("RPUSH k $odd#", "LPOP|RPOP k 150", "LREM k 0 $odd")},
		{"integer to bytes", "int", "raw", stringTemplates, oneOf("SET k $integer", "APPEND k 1", "SETBIT k 3 1")},
		{"bytes to integer", "raw", "int", stringTemplates, oneOf("SET k $odd", "SET k 1", "APPEND k 1", "INCR k")},
		{"short to long string", "embstr", "raw", stringTemplates, oneOf("SET k $name", "APPEND k $odd")},
	}
)

// form returns the encoding of the key, with the width that an intset's members need.
func (p *pair) form() string {
	encoding := p.ours.do("OBJECT", "ENCODING", "k").text
	if encoding != "intset" {
		return encoding
	}
	bits := 16
	for _, member := range p.ours.do("SMEMBERS", "k").texts() {
		for _, err := strconv.ParseInt(member, 10, bits); err != nil && bits < 64; _, err = strconv.ParseInt(member, 10, bits) {
			bits *= 2
		}
	}
	return "intset of " + strconv.Itoa(bits)
}

// cross mixes the crossing's steps with random commands, until a step has made the change.
func (p *pair) cross(a *author, c crossing) {
	p.do("FLUSHALL")
	for range 2000 {
		p.do(a.request(c.templates)...)
		before := p.form()
		p.do(c.step(p, a)...)
		after := p.form()
		// Redis 7.0 calls every list a quicklist, and keeps some integers as text.
		if kind := p.do("TYPE", "k").text; kind != "list" && kind != "string" {
			p.do("OBJECT", "ENCODING", "k")
		}
		if before == c.from && after == c.to {
			return
		}
		if after == c.to && a.IntN(3) == 0 || a.IntN(100) == 0 {
			p.do("DEL", "k")
		}
	}
	p.t.Fatalf("the key never went from %s to %s", c.from, c.to)
}

func TestRepliesAreThoseOfRedisAcrossEveryChangeOfEncoding(t *testing.T) {
	p, a := newPair(t, engine.Options{Dir: t.TempDir()}, "2"), newAuthor(*seed, narrow())
	for _, c := range crossings {
		t.Log(c.name)
		for _, fromSnapshot := range []bool{false, true} {
			if p.cross(a, c); fromSnapshot {
				p.save()
			}
			p.restart()
			for range 40 {
				p.do(a.request(c.templates)...)
			}
			p.audit()
		}
	}
}

func TestStringsThatAreSetHaveTheEncodingsOfRedis(t *testing.T) {
	p, a := newPair(t, engine.Options{}, "2"), newAuthor(*seed, wide)
	for range 100 {
		p.pipeline([][]string{{"SET", "k", a.draw("$value")}, {"OBJECT", "ENCODING", "k"}, {"APPEND", "k", "1"}, {"OBJECT", "ENCODING", "k"}})
	}
}
