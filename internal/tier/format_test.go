package tier

import (
	"encoding/binary"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/shared"
)

var (
	orders = shared.Source{Table: binlog.TableName{Schema: "public", Name: "orders"}}
	sample = stored{stamp: 1766000000000042, near: []token{0x0102030405060708}, Entry: shared.Entry{
		Value: []byte("value"), Loaded: time.UnixMicro(1766000001000000), Expires: time.UnixMicro(1766000002000000),
		Dependencies: []shared.Dependency{rowsOf("user_id", "7"), {Shape: shared.NewShape(shared.Source{Cache: "notes"}, []string{})}},
	}}
)

// rowsOf takes columns and their values in turn.
func rowsOf(pairs ...string) shared.Dependency {
	var columns, forms []string
	for i := 0; i < len(pairs); i += 2 {
		columns, forms = append(columns, pairs[i]), append(forms, pairs[i+1])
	}
	return shared.Dependency{Shape: shared.NewShape(orders, columns), Marks: shared.MarksOf(forms)}
}

// Services of two releases share one Redis, so none of this may change while format is "1".
func TestFormatOneStaysAsItIs(t *testing.T) {
	const golden = "b7e221260006462aeaac602a0006462aeabba2400006462aeacae48000" + "30303031" + "30313032303330343035303630373038" +
		"02" + "01067075626c6963066f72646572730007757365725f6964a34eae96" + "000000056e6f746573" + "76616c7565"
	if got := hex.EncodeToString(sample.encode("name")); got != golden {
		t.Errorf("an entry is written as %s", got)
	}
	data, _ := hex.DecodeString(golden)
	known := new(shapes)
	for range 2 { // the second time, the shapes are known
		if got, ok := decodeEntry("name", data, known); !ok || !reflect.DeepEqual(got, sample) {
			t.Errorf("an entry is read as %+v, %v", got, ok)
		}
	}

	l := &layout{root: "p:" + format + ":S:"}
	for _, tag := range []string{"0", "1", "2"} {
		l.add(tag)
	}
	own := rowsOf("user_id", "7")
	trace := l.trace("S", "c", &shared.Lookup{Key: []string{"7"}, Own: own})
	tokens, _ := tokensOf(own)
	const keys = "p:1:S:{1}:e:c:7 p:1:S:{1}:l:c:7 p:1:S:{1}:t:eae715fea34eae96 p:1:S:{1}:mark p:1:S:summary"
	if got := strings.Join([]string{l.entry(&trace), l.lock(&trace), l.token(tokens[0]), l.mark(1), l.summary()}, " "); got != keys {
		t.Errorf("the keys are %s", got)
	}
	if got := []scope{touched(10), dropped(10), blurred(10), halved(10, 20)}; !reflect.DeepEqual(got, []scope{11, 12, 13, 0x2e2ac0fe}) {
		t.Errorf("the scopes are %x", got)
	}
	if got := parseMark("12 5 relay1:S:2:3:10:c"); got != (mark{12, 5, "relay1:S:2:3:10:c"}) {
		t.Errorf("a mark is read as %+v", got)
	}
	if got, ok := decodeSummary(`{"through":"relay1:S:2:3:10:c","scopes":{"0":5,"11":12}}`); !ok || got.Scopes[11] != 12 {
		t.Errorf("a summary is read as %+v, %v", got, ok)
	}
}

func TestEntryUnderAnotherKeyOrWithAnyByteChangedIsNotRead(t *testing.T) {
	data := sample.encode("name")
	if _, ok := decodeEntry("other", data, new(shapes)); ok {
		t.Error("it was read under another key")
	}
	for i := range data {
		data[i] ^= 1
		_, flipped := decodeEntry("name", data, new(shapes))
		data[i] ^= 1
		if _, cut := decodeEntry("name", data[:i], new(shapes)); cut || flipped {
			t.Errorf("it was read although damaged at byte %d", i)
		}
	}
}

func FuzzEntry(f *testing.F) {
	f.Add(sample.encode("name")[4:])
	f.Fuzz(func(t *testing.T, rest []byte) {
		data := append(binary.BigEndian.AppendUint32(nil, checksum("name", rest)), rest...)
		entry, ok := decodeEntry("name", data, new(shapes))
		if !ok {
			return
		}
		if again, ok := decodeEntry("name", entry.encode("name"), new(shapes)); !ok || !reflect.DeepEqual(again, entry) {
			t.Errorf("%+v came back as %+v", entry, again)
		}
	})
}

func TestDifferentKeysOfOneTypeHaveDifferentTexts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		parts := rapid.IntRange(1, 3).Draw(t, "parts")
		padding := strings.Repeat("x", rapid.SampledFrom([]int{0, maxKeyText - 3, 500}).Draw(t, "padding"))
		key := rapid.SliceOfN(rapid.StringOfN(rapid.SampledFrom([]rune(":1")), 0, 3, -1), parts, parts)
		a, b := key.Draw(t, "a"), key.Draw(t, "b")
		a[0], b[0] = padding+a[0], padding+b[0]
		if (keyText(a) == keyText(b)) != reflect.DeepEqual(a, b) || len(keyText(a)) > maxKeyText+1 {
			t.Errorf("%q and %q are written %q and %q", a, b, keyText(a), keyText(b))
		}
	})
}
