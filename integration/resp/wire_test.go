package resp_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// A reply keeps what client libraries drop: the kind of each string, null and list.
type reply struct {
	kind  byte
	text  string // for a list or a null, the announced length
	items []reply
}

func (r reply) String() string {
	if r.items == nil {
		return fmt.Sprintf("%c%q", r.kind, r.text)
	}
	return fmt.Sprintf("%c%v", r.kind, r.items)
}

func (r reply) texts() (texts []string) {
	for _, item := range r.items {
		texts = append(texts, item.text)
	}
	return texts
}

// A wire is a bare connection to either server.
type wire struct {
	t      *testing.T
	socket net.Conn
	in     *bufio.Reader
}

func dial(t *testing.T, addr string) *wire {
	t.Helper()
	socket, err := net.Dial("tcp", addr)
	check(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	return &wire{t: t, socket: socket, in: bufio.NewReader(socket)}
}

func (w *wire) do(words ...string) reply { return w.pipeline([][]string{words})[0] }

func (w *wire) pipeline(requests [][]string) []reply {
	w.t.Helper()
	var out []byte
	for _, words := range requests {
		out = fmt.Appendf(out, "*%d\r\n", len(words))
		for _, word := range words {
			out = fmt.Appendf(out, "$%d\r\n%s\r\n", len(word), word)
		}
	}
	check(w.t, w.socket.SetDeadline(time.Now().Add(time.Minute)))
	_, err := w.socket.Write(out)
	check(w.t, err)
	replies := make([]reply, len(requests))
	for i := range replies {
		if replies[i], err = w.read(); err != nil {
			w.t.Fatalf("%.200q: %v", requests[i], err)
		}
	}
	return replies
}

func (w *wire) read() (r reply, err error) {
	line, err := w.in.ReadString('\n')
	if err != nil {
		return r, err
	}
	r.kind, r.text = line[0], strings.TrimSuffix(line[1:], "\r\n")
	n, _ := strconv.Atoi(r.text)
	switch {
	case n < 0:
	case r.kind == '$' || r.kind == '=':
		body := make([]byte, n+len("\r\n"))
		_, err = io.ReadFull(w.in, body)
		r.text = string(body[:n])
	case r.kind == '*' || r.kind == '~' || r.kind == '%':
		if r.kind == '%' {
			n *= 2
		}
		r.items = make([]reply, n)
		for i := 0; i < n && err == nil; i++ {
			r.items[i], err = w.read()
		}
	}
	return r, err
}

// scan follows a cursor to its end. The cursor goes between before and after.
func (w *wire) scan(before []string, after ...string) (found reply) {
	found.kind = '*'
	for cursor := "0"; ; {
		page := w.do(slices.Concat(before, []string{cursor}, after)...)
		if page.kind != '*' {
			w.t.Fatalf("%q gave %v", before, page)
		}
		found.items = append(found.items, page.items[1].items...)
		if cursor = page.items[0].text; cursor == "0" {
			return found
		}
	}
}
