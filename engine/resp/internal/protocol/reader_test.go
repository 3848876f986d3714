package protocol_test

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/freshet-cache/freshet/engine/resp/internal/budget"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

var limits = protocol.Limits{Bytes: 1 << 20, Arguments: 8}

// readAll returns the requests in src, and the error unless that is the stream's end.
func readAll(reader *protocol.Reader, src io.Reader) (requests [][]string, err error) {
	for {
		args, err := reader.Next(&limits)
		switch {
		case err != nil:
			return requests, err
		case args != nil:
			requests = append(requests, args)
		case errors.Is(reader.Fill(src), io.EOF):
			return requests, nil
		}
	}
}

func newReader() *protocol.Reader { return protocol.NewReader(budget.New(1 << 30)) }

func encode(requests ...[]string) []byte {
	out := protocol.NewReplies(1<<30, budget.New(1<<30))
	for _, args := range requests {
		out.Array(len(args))
		out.Strings(args...)
	}
	return out.Bytes()
}

var wellFormed = map[string][][]string{
	"*2\r\n$3\r\nGET\r\n$0\r\n\r\n":            {{"GET", ""}},
	"*1\r\n$4\r\na\r\nb\r\nPING\n":             {{"a\r\nb"}, {"PING"}},
	"*0\r\n*-1\r\n\r\n  \n a \t b\r\n":         {{"a", "b"}},
	`SET "a b\x41\n\"\xZ" 'it\'s\n' ""` + "\n": {{"SET", "a bA\n\"xZ", `it's\n`, ""}},
	"*2\r\n$1\r\na\r\n$5\r\nab":                nil,
}

var malformed = map[string]string{
	"*x\r\n":                                 "invalid multibulk length",
	"*1\n":                                   "invalid multibulk length",
	"*" + strings.Repeat("1", 30):            "invalid multibulk length",
	"*1\r\n:1\r\n":                           "expected '$'",
	"*1\r\n$-1\r\n":                          "invalid bulk length",
	"*1\r\n$99999999999999999999\r\n":        "invalid bulk length",
	"*1\r\n$1\r\nabc\r\n":                    "longer than announced",
	"*9\r\n":                                 "8 arguments",
	"1 2 3 4 5 6 7 8 9\n":                    "8 arguments",
	"*2\r\n$1\r\na\r\n$1048576\r\n":          "1048576 bytes",
	"*1\r\n$9223372036854775807\r\n":         "1048576 bytes",
	"GET \"a\n":                              "unbalanced quotes",
	"GET 'a'b\n":                             "unbalanced quotes",
	strings.Repeat("a", protocol.BufferSize): "too big inline request",
}

func TestRequestsAreReadInBothForms(t *testing.T) {
	for stream, want := range wellFormed {
		if got, err := readAll(newReader(), strings.NewReader(stream)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %q, %v", stream, got, err)
		}
	}
}

func TestBadRequestIsRefusedWithoutWaitingForItsRest(t *testing.T) {
	for stream, want := range malformed {
		if _, err := readAll(newReader(), strings.NewReader(stream)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gave %v, want %q", stream, err, want)
		}
	}
}

func TestMemoryFollowsWhatArrivedNotWhatWasAnnounced(t *testing.T) {
	shared := budget.New(1 << 30)
	reader := protocol.NewReader(shared)
	const sent = 100_000
	if _, err := readAll(reader, strings.NewReader("*1\r\n$1000000\r\n"+strings.Repeat("a", sent))); err != nil {
		t.Fatal(err)
	}
	if used := shared.Used(); used < sent/2 || used > 2*sent {
		t.Errorf("%d bytes are held for %d", used, sent)
	}
	if reader.Close(); shared.Used() != 0 {
		t.Errorf("%d bytes are held after Close", shared.Used())
	}
}

func TestLargeRequestsDrawOnTheBudgetOneAtATime(t *testing.T) {
	large := []string{"SET", strings.Repeat("k", 50_000), strings.Repeat("v", 50_000)}
	shared := budget.New(200_000)
	got, err := readAll(protocol.NewReader(shared), bytes.NewReader(encode(large, large, large)))
	if err != nil || !reflect.DeepEqual(got, [][]string{large, large, large}) || shared.Used() != 0 {
		t.Errorf("%d requests, %v, %d bytes held", len(got), err, shared.Used())
	}
	if _, err := readAll(protocol.NewReader(budget.New(50_000)), bytes.NewReader(encode(large))); !errors.Is(err, protocol.ErrBusy) {
		t.Errorf("with a small budget: %v", err)
	}
}

func FuzzReader(f *testing.F) {
	for stream := range wellFormed {
		f.Add([]byte(stream))
	}
	for stream := range malformed {
		f.Add([]byte(stream[:min(len(stream), 100)]))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		requests, err := readAll(newReader(), bytes.NewReader(stream))
		piecemeal, otherErr := readAll(newReader(), iotest.OneByteReader(bytes.NewReader(stream)))
		if !errors.Is(err, otherErr) || !reflect.DeepEqual(requests, piecemeal) {
			t.Fatalf("at once: %q, %v; byte by byte: %q, %v", requests, err, piecemeal, otherErr)
		}
		again, err := readAll(newReader(), bytes.NewReader(encode(requests...)))
		if err != nil || !reflect.DeepEqual(requests, again) {
			t.Fatalf("%q came back as %q, %v", requests, again, err)
		}
	})
}
