package resp_test

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
)

func TestRequestPastALimitIsRefusedAtItsHeader(t *testing.T) {
	run(t, engine.Options{}, resp.Options{MaxRequestBytes: 1024, MaxArguments: 4}, func(r *rig) {
		for header, want := range map[string]string{
			"*5\r\n":                       "4 arguments (Options.MaxArguments)",
			"*2\r\n$3\r\nGET\r\n$1022\r\n": "1024 bytes (Options.MaxRequestBytes)",
		} {
			c := r.connect()
			c.expect("DEL a b "+filler(1019), ":0")
			c.write("PING\r\n" + header)
			c.await("+PONG", want)
			c.awaitHangUp()
		}
		c := r.connect()
		c.send("MULTI", "SET a 1", "SET b 1", "EXEC", "MULTI", "INCR a", "GET "+filler(1020), "EXEC", "DBSIZE")
		c.await("+OK", "+QUEUED", "Options.MaxArguments", "-EXECABORT", "+OK", "+QUEUED", "Options.MaxRequestBytes", "-EXECABORT", ":0")
	})
}

func TestLongPatternIsRefused(t *testing.T) {
	run(t, engine.Options{}, resp.Options{}, func(r *rig) {
		for _, request := range []string{"KEYS ", "SCAN 0 MATCH ", "CONFIG GET "} {
			r.connect().expect(request+filler(1025), "a pattern may have 1024 bytes")
		}
	})
}

func TestSurplusConnectionIsRefusedUntilAnotherEnds(t *testing.T) {
	run(t, engine.Options{}, resp.Options{MaxConnections: 1}, func(r *rig) {
		first, second := r.connect(), r.connect()
		second.await("-ERR max number of clients reached")
		second.awaitHangUp()
		first.expect("QUIT", "+OK")
		synctest.Wait()
		if n := r.connect().info("rejected_connections"); n != 1 {
			r.Errorf("%d were counted", n)
		}
	})
}

func TestReplyPastTheLimitIsAnErrorThatLosesNothing(t *testing.T) {
	for _, dir := range []string{"", t.TempDir()} {
		run(t, engine.Options{Dir: dir}, resp.Options{MaxReplyBytes: 1024}, func(r *rig) {
			const tooLong = "-ERR a reply may have 1024 bytes (Options.MaxReplyBytes)"
			c, long := r.connect(), filler(2000)
			c.send("SET s "+long, "RPUSH l "+long, "SADD "+long+" a", "ZADD z 1 "+long)
			c.await("+OK", ":1", ":1", ":1")
			for _, request := range []string{"GET s", "GETDEL s", "SET s 1 GET", "LPOP l", "RPOP l 1", "RPOPLPUSH l m", "ZPOPMIN z", "KEYS *"} {
				c.send("INCR n", request, "DECR n")
				c.await(":1", tooLong, ":0")
			}
			c.send("MULTI", "DEL l", "GET s", "EXEC", "EXISTS s l z", "STRLEN s")
			c.await("+OK", "+QUEUED", "+QUEUED", tooLong, ":3", ":2000")
		})
	}
}

func TestClientThatDoesNotReadHoldsNoLockAndLittleMemory(t *testing.T) {
	const limit = 256 << 10
	run(t, engine.Options{}, resp.Options{MaxReplyBytes: limit}, func(r *rig) {
		deaf, other := r.connect(), r.connect()
		other.expect("RPUSH list "+filler(50_000), ":1")
		deaf.send(slices.Repeat([]string{"LRANGE list 0 -1", "MULTI", "LINDEX list 0", "EXEC"}, 100)...)
		other.send("RPUSH list a", "LRANGE list 1 1")
		other.await(":2", "*1 $a")
		if held := other.info("mem_clients_normal"); held < limit/2 || held > 2*limit {
			r.Errorf("%d bytes are held", held)
		}
		time.Sleep(31 * time.Second)
		deaf.awaitHangUp()
		if held, clients := other.info("mem_clients_normal"), other.info("connected_clients"); held != 0 || clients != 1 {
			r.Errorf("%d bytes are still held, by %d clients", held, clients)
		}
	})
}

func TestWholePipelineMayBeSentBeforeAnyReplyIsRead(t *testing.T) {
	run(t, engine.Options{}, resp.Options{}, func(r *rig) {
		c, text := r.connect(), filler(1000)
		_, err := c.socket.Write([]byte(strings.Repeat("ECHO "+text+"\r\n", 300)))
		r.must(err)
		c.await(slices.Repeat([]string{"$" + text}, 300)...)
	})
}

func TestLargeRequestsShareOneBudgetAndSmallOnesPass(t *testing.T) {
	run(t, engine.Options{}, resp.Options{MaxBufferBytes: 150_000}, func(r *rig) {
		holder, large, small := r.connect(), r.connect(), r.connect()
		small.expect("SET a "+filler(70_000), "+OK")
		holder.expect("MULTI", "+OK")
		for range 10 {
			holder.expect("SET b "+filler(12_000), "+QUEUED")
		}
		large.expect("SET e "+filler(70_000), "Options.MaxBufferBytes")
		small.send("MGET a a", "STRLEN a")
		small.await("Options.MaxBufferBytes", ":70000")
		holder.expect("DISCARD", "+OK")
		small.expect("GET a", "$"+filler(70_000))
	})
}

func TestFullStoreRefusesAWriteWhole(t *testing.T) {
	run(t, engine.Options{MaxEntries: 2, Eviction: engine.EvictNone, Dir: t.TempDir()}, resp.Options{}, func(r *rig) {
		c := r.connect()
		c.send("SADD set a b", "SET a 1", "SET b 1", "INCR a")
		c.await(":2", "+OK", "-OOM", ":2")
		c.send("MULTI", "MSET a 7 b 7", "SMOVE set other a", "GET a", "SCARD set", "EXEC")
		c.await("+OK", "+QUEUED", "+QUEUED", "+QUEUED", "+QUEUED", "raise the limit $2 :2")
	})
}
