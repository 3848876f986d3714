package resp_test

import (
	"flag"
	"slices"
	"strconv"
	"testing"

	"github.com/freshet-cache/freshet/engine"
)

var (
	seed   = flag.Uint64("seed", 1, "of the random commands")
	rounds = flag.Int("rounds", 300, "how many pipelines of random commands each test sends")
)

// pipeline returns up to 30 requests, at times in a transaction.
func (a *author) pipeline() (requests [][]string) {
	for range 1 + a.IntN(30) {
		requests = append(requests, a.request(allTemplates))
	}
	if a.IntN(5) == 0 {
		end := a.pick([]string{"EXEC", "EXEC", "EXEC", "DISCARD"})
		return slices.Concat([][]string{{"MULTI"}}, requests[:1+len(requests)/3], [][]string{{end}})
	}
	return requests
}

func TestRandomCommandsGetTheRepliesOfRedis(t *testing.T) {
	for i, protocol := range []string{"2", "3"} {
		t.Run("RESP"+protocol, func(t *testing.T) {
			p, a := newPair(t, engine.Options{}, protocol), newAuthor(*seed<<2+uint64(i), wide)
			for round := range *rounds {
				if p.pipeline(a.pipeline()); round%50 == 49 {
					p.audit()
				}
			}
			p.do("FLUSHALL")
			p.audit()
		})
	}
}

func TestRandomCommandsGetTheRepliesOfRedisAcrossRestarts(t *testing.T) {
	p, a := newPair(t, engine.Options{Dir: t.TempDir(), RewriteBytes: 256 << 10}, "2"), newAuthor(*seed<<2+2, wide)
	for round := range *rounds {
		p.pipeline(a.pipeline())
		// A restart reads a log alone, a snapshot with a tail, one taken during writes, and one alone.
		switch round % 100 {
		case 30, 99:
			p.save()
		case 60:
			p.ours.do(a.pick([]string{"BGSAVE", "BGREWRITEAOF"}))
		case 80:
			p.do("FLUSHALL")
		}
		if round%25 == 24 {
			p.restart()
		}
	}
}

func TestMisusedTransactionsFailAsInRedis(t *testing.T) {
	p, a := newPair(t, engine.Options{Dir: t.TempDir()}, "2"), newAuthor(*seed, wide)
	for range *rounds {
		p.do(a.request([]string{"MULTI", "MULTI", "EXEC", "EXEC", "DISCARD", "INCR n", "INCR n", "LPUSH n x", "GET n", "NOSUCH"})...)
	}
}

func TestPoppedMembersAreThoseThatLeaveTheSet(t *testing.T) {
	p, a := newPair(t, engine.Options{}, "3"), newAuthor(*seed, wide)
	for _, fill := range []string{"$far#", "$name#"} {
		for range 10 {
			p.do(a.expand([]string{"SADD", "set", fill})...)
		}
		for size := p.do("SCARD", "set").text; size != "0"; size = p.do("SCARD", "set").text {
			left, _ := strconv.Atoi(size)
			n := 1 + a.IntN(300)
			popped := append([]string{p.ours.do("SPOP", "set").text}, p.ours.do("SPOP", "set", strconv.Itoa(n)).texts()...)
			if removed := p.redis.do(append([]string{"SREM", "set"}, popped...)...); len(popped) != min(n+1, left) || removed.text != strconv.Itoa(len(popped)) {
				t.Fatalf("asked for %d of %d members, and got %d, of which Redis had %v", n+1, left, len(popped), removed)
			}
			p.audit()
		}
	}
	p.pipeline([][]string{{"SPOP", "set"}, {"SPOP", "set", "2"}, {"SPOP", "set", "-1"}, {"SPOP", "set", "1", "2"}, {"SET", "set", ""}, {"SPOP", "set", "0"}})
}

func TestHyperLogLogsMoveBetweenRedisAndTheEngine(t *testing.T) {
	p, a := newPair(t, engine.Options{}, "2"), newAuthor(*seed, wide)
	p.redis.do("PFADD", "hll", "a", "b", "c")
	sparse := p.redis.do("GET", "hll").text
	p.pipeline([][]string{{"SET", "hll", sparse}, {"PFCOUNT", "hll"}, {"SET", "cut", sparse[:len(sparse)-2]}, {"PFCOUNT", "cut", "hll"}})
	p.do(a.expand([]string{"PFADD", "hll", "$name#"})...)
	count, dense := p.do("PFCOUNT", "hll").text, p.ours.do("GET", "hll").text
	p.do("SET", "hll", dense)
	if again := p.do("PFCOUNT", "hll").text; again != count || len(dense) < 12<<10 || len(sparse) > 100 {
		t.Errorf("%d bytes became %d, which counted %s and then %s", len(sparse), len(dense), count, again)
	}
}
