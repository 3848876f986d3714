package resp_test

import (
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
)

var guarded = resp.Options{Password: "sesame"}

func TestPasswordIsDemandedOffLoopback(t *testing.T) {
	for addr, local := range map[net.Addr]bool{
		loopback:                                 true,
		&net.TCPAddr{IP: net.IPv6loopback}:       true,
		&net.UnixAddr{Name: "socket"}:            true,
		&net.TCPAddr{}:                           false,
		&net.TCPAddr{IP: net.IPv4zero}:           false,
		&net.TCPAddr{IP: net.IPv6unspecified}:    false,
		&net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)}: false,
		&net.IPAddr{IP: net.IPv6loopback}:        false,
		nil:                                      false,
	} {
		if err := start(t, addr, resp.Options{}); local != (err == nil) || !local && !strings.Contains(err.Error(), "Options.Password") {
			t.Errorf("%v without a password: %v", addr, err)
		}
		if err := start(t, addr, guarded); err != nil {
			t.Errorf("%v with a password: %v", addr, err)
		}
	}
}

// everyCommand returns a request for each command that COMMAND lists, with as few arguments as it takes.
func everyCommand(c *client) map[string]string {
	c.send("COMMAND LIST")
	requests := map[string]string{}
	for _, name := range strings.Split(c.reply(), " $")[1:] {
		c.send("COMMAND INFO " + name)
		arity := strings.Trim(strings.Fields(c.reply())[3], ":-")
		requests[name] = name + strings.Repeat(" 1", int(arity[0]-'1'))
	}
	if len(requests) < 100 {
		c.Fatalf("only %d commands are listed", len(requests))
	}
	return requests
}

func TestNoCommandRunsBeforeThePassword(t *testing.T) {
	run(t, engine.Options{}, guarded, func(r *rig) {
		member, stranger := r.connect(), r.connect()
		member.expect("AUTH sesame", "+OK")
		for name, request := range everyCommand(member) {
			if !slices.Contains([]string{"auth", "quit", "reset"}, name) {
				stranger.send(request)
				if got := stranger.reply(); !strings.Contains(got, "Authentication required") && !strings.HasPrefix(got, "-ERR unknown subcommand") {
					r.Errorf("%s gave %s", request, got)
				}
			}
		}
		stranger.expect("CONFIG GET *", "-NOAUTH")
	})
}

func TestOnlyThePasswordOpensAConnection(t *testing.T) {
	run(t, engine.Options{}, guarded, func(r *rig) {
		c := r.connect()
		c.send("AUTH sesam", "AUTH root sesame", "HELLO 3 AUTH default x", "GET a")
		c.await("-WRONGPASS", "-WRONGPASS", "-WRONGPASS", "-NOAUTH")
		for _, request := range []string{"AUTH sesame", "AUTH default sesame", "HELLO 3 AUTH default sesame"} {
			c.send(request, "SET a "+filler(5000), "RESET", "GET a")
			c.await("", "+OK", "+RESET", "-NOAUTH")
		}
		c.send("AUTH 4", "AUTH 5", "AUTH sesame")
		c.await("-WRONGPASS", "-WRONGPASS")
		c.awaitHangUp()
	})
}

func TestStrangerGetsLittleRoomAndTime(t *testing.T) {
	run(t, engine.Options{}, guarded, func(r *rig) {
		for _, announcement := range []string{"*11\r\n", "*2\r\n$4\r\nAUTH\r\n$5000\r\n"} {
			c := r.connect()
			c.write(announcement)
			c.await("before AUTH")
			c.awaitHangUp()
		}
		stranger, member := r.connect(), r.connect()
		member.expect("AUTH sesame", "+OK")
		time.Sleep(9 * time.Second)
		stranger.expect("RESET", "+RESET")
		time.Sleep(2 * time.Second)
		stranger.expect("AUTH sesame", "Options.AuthTimeout")
		stranger.awaitHangUp()
		member.expect("PING", "+PONG")
	})
}

func TestRequestOfABrowserRunsNothing(t *testing.T) {
	run(t, engine.Options{}, resp.Options{}, func(r *rig) {
		c := r.connect()
		c.write("POST / HTTP/1.1\r\nHost: localhost\r\n\r\nSET a 1\r\n")
		c.awaitHangUp()
		r.connect().expect("EXISTS a", ":0")
	})
}

func TestReadOnlyListenerChangesNothing(t *testing.T) {
	run(t, engine.Options{Dir: t.TempDir()}, resp.Options{ReadOnly: true}, func(r *rig) {
		requests := everyCommand(r.connect())
		for _, create := range []func() (int, error){
			func() (int, error) { return 0, nil },
			func() (int, error) { return r.store.Append("1", "1") },
			func() (int, error) { return r.store.HMSet("1", engine.Field{Name: "1", Value: "2"}) },
			func() (int, error) { return r.store.RPush("1", "2", "1") },
			func() (int, error) { return r.store.SAdd("1", "1") },
			func() (int, error) { return r.store.ZAdd("1", engine.Scored{Member: "1", Score: 1}) },
		} {
			r.must(r.store.FlushAll())
			_, err := create()
			r.must(err)
			before := r.store.Persistence()
			for _, request := range requests {
				c := r.connect()
				c.expect(request, "")
				r.must(c.socket.Close())
				if after := r.store.Persistence(); after != before {
					r.Fatalf("%s made %+v of %+v", request, after, before)
				}
			}
		}
		c := r.connect()
		c.send("ZCARD 1", "SLOWLOG RESET", "MULTI", "DEL 1", "EXEC")
		c.await(":1", "-READONLY", "+OK", "-READONLY", "-EXECABORT")
	})
}
