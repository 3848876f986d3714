package resp_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
)

var loopback = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 6379}

// A listener hands out pipes, and claims to be at any address. A pipe has no
// buffer, so a client that does not read is slow from the first byte.
type listener struct {
	addr     net.Addr
	arrivals chan net.Conn
	failures chan error
	closed   chan struct{}
}

func newListener(addr net.Addr) *listener {
	return &listener{addr: addr, arrivals: make(chan net.Conn), failures: make(chan error), closed: make(chan struct{})}
}

func (l *listener) Addr() net.Addr { return l.addr }

func (l *listener) Close() error {
	close(l.closed)
	return nil
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case socket := <-l.arrivals:
		return socket, nil
	case err := <-l.failures:
		return nil, err
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

type rig struct {
	*testing.T
	*listener
	store *engine.Store
	stop  func() error // returns what Serve did
}

// run serves a store in a bubble, which fails the test if a goroutine is left.
func run(t *testing.T, storeOpts engine.Options, opts resp.Options, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, listener: newListener(loopback)}
		var err error
		r.store, err = engine.Open(storeOpts)
		r.must(err)
		defer func() { r.must(r.store.Close()) }()
		ctx, cancel := context.WithCancel(t.Context())
		served := make(chan error, 1)
		go func() { served <- resp.Serve(ctx, r.listener, r.store, opts) }()
		r.stop = sync.OnceValue(func() error {
			cancel()
			return <-served
		})
		defer func() { _ = r.stop() }()
		test(r)
	})
}

func (r *rig) must(err error) {
	if err != nil {
		r.Helper()
		r.Fatal(err)
	}
}

type client struct {
	*rig
	socket net.Conn
	in     *bufio.Reader
}

func (r *rig) connect() *client {
	ours, theirs := net.Pipe()
	r.arrivals <- theirs
	return &client{rig: r, socket: ours, in: bufio.NewReader(ours)}
}

// send writes requests, whose words are parted by spaces, all at once. The server may hang up meanwhile.
func (c *client) send(requests ...string) {
	var out []byte
	for _, request := range requests {
		words := strings.Fields(request)
		out = fmt.Appendf(out, "*%d\r\n", len(words))
		for _, word := range words {
			out = fmt.Appendf(out, "$%d\r\n%s\r\n", len(word), word)
		}
	}
	c.write(string(out))
}

func (c *client) write(text string) {
	go func() { _, _ = io.WriteString(c.socket, text) }()
	synctest.Wait()
}

// reply returns the next reply on one line, such as "*2 $a :1".
func (c *client) reply() string {
	c.Helper()
	line, err := c.in.ReadString('\n')
	c.must(err)
	line = strings.TrimSuffix(line, "\r\n")
	n, _ := strconv.Atoi(line[1:])
	switch {
	case line[0] == '$' && n >= 0:
		body := make([]byte, n+len("\r\n"))
		_, err := io.ReadFull(c.in, body)
		c.must(err)
		return "$" + string(body[:n])
	case line[0] == '%':
		n *= 2
	case line[0] != '*':
		n = 0
	}
	for range n {
		line += " " + c.reply()
	}
	return line
}

// await checks that each of the next replies holds one of wants, in order.
func (c *client) await(wants ...string) {
	c.Helper()
	for _, want := range wants {
		if got := c.reply(); !strings.Contains(got, want) {
			c.Fatalf("got %.1000q, want %.200q", got, want)
		}
	}
}

func (c *client) expect(request, want string) {
	c.Helper()
	c.send(request)
	c.await(want)
}

func (c *client) awaitHangUp() {
	c.Helper()
	if b, err := c.in.ReadByte(); !errors.Is(err, io.EOF) {
		c.Fatalf("got %q, %v, want the end", b, err)
	}
}

// info returns a number from INFO.
func (c *client) info(name string) int {
	c.Helper()
	c.send("INFO")
	_, rest, _ := strings.Cut(c.reply(), "\n"+name+":")
	text, _, _ := strings.Cut(rest, "\r")
	n, err := strconv.Atoi(text)
	c.must(err)
	return n
}

func filler(n int) string { return strings.Repeat("x", n) }
