package wire

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/binlog"
)

var unreadable = []string{
	``, `secret`, `null`, `[]`, `{}`, `{"version":1}`, `{"changes":[]}`, `{"version":0,"changes":[]}`, `{"version":"1","changes":[]}`,
	`{"version":2,"changes":[]}`, `{"version":1,"changes":null}`, `{"version":1,"changes":[],"invalidations":[]}`,
	`{"version":1,"changes":[{"op":"all"}],"changes":[]}`, `{"version":1,"changes":[]}{"version":1,"changes":[{"op":"all"}]}`,
	`{"version":1,"changes":[]} secret`,
	`{"version":1,"term":-1,"changes":[]}`, `{"version":1,"changes":[{}]}`, `{"version":1,"changes":[{"op":"secret","table":"t"}]}`,
	`{"version":1,"changes":[{"op":"insert","new":{"id":"secret"}}]}`,
	`{"version":1,"changes":[{"op":"insert","table":"t","new":{"id":1}}]}`,
	`{"version":1,"changes":[{"op":"insert","table":"t","new":{"id":{"hex":"secret"}}}]}`,
	`{"version":1,"changes":[{"op":"insert","table":"t","new":{"id":{"base64":"secret"}}}]}`,
	`{"version":1,"invalidations":[{"table":"t","cache":"c"}]}`,
	`{"version":1,"invalidations":[{"table":"t","where":{"id":["secret"]}}]}`,
	`{"version":1,"invalidations":[{"cache":"c","key":[1]}]}`,
}

func TestWhatIsNoMessageIsRefusedWithoutBeingQuoted(t *testing.T) {
	cases := slices.Clone(unreadable)
	for _, whole := range []string{goldenChanges, goldenInvalidations} {
		for cut := range len(whole) {
			cases = append(cases, whole[:cut])
		}
	}
	var d Decoder
	for _, text := range cases {
		m, err := d.Decode([]byte(text))
		if !errors.Is(err, ErrUnreadable) || strings.Contains(err.Error(), "secret") || len(m.Changes)+len(m.Invalidations) > 0 {
			t.Errorf("%s gave %+v, %v", text, m, err)
		}
	}
	if _, err := d.Decode([]byte(goldenChanges + " \r\n")); err != nil {
		t.Errorf("after those, a sound message gave %v", err)
	}
}

func TestNewerVersionAsksForAnUpgrade(t *testing.T) {
	_, err := new(Decoder).Decode([]byte(`{"version":2,"changes":{"in":"another shape"}}`))
	if err == nil || !strings.Contains(err.Error(), "version 2") || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("got %v", err)
	}
}

func TestUnknownMembersAreSkippedAndUnknownCausesRenamed(t *testing.T) {
	m, err := new(Decoder).Decode([]byte(`{"more":[{"a":1}],"changes":[{"more":null,"op":"table","table":"t","cause":"made up"}],"version":1}`))
	want := []binlog.Change{{Op: binlog.OpTable, Table: binlog.TableName{Name: "t"}, Cause: binlog.CauseUnknownEvent}}
	if err != nil || !slices.EqualFunc(m.Changes, want, sameChange) {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestUnreadableCatalogsAndAnswersAreRefused(t *testing.T) {
	for _, text := range []string{``, `{}`, strings.Replace(goldenCatalog, `:1,`, `:2,`, 1), strings.Replace(goldenCatalog, "lowered", "raised", 1)} {
		if _, err := DecodeCatalog([]byte(text)); !errors.Is(err, ErrUnreadable) {
			t.Errorf("the catalog %s gave %v", text, err)
		}
	}
	for _, text := range []string{``, `{}`, `{"version":1}`, `{"version":2,"term":1,"sequence":1}`} {
		if _, err := DecodeBarrierAnswer([]byte(text)); !errors.Is(err, ErrUnreadable) {
			t.Errorf("the answer %s gave %v", text, err)
		}
	}
	for _, text := range []string{``, `nonsense`, `{"patience_ms":400,"shared":"yes"}`} {
		if got := DecodeBarrierRequest([]byte(text)); got != (BarrierRequest{}) {
			t.Errorf("the request %s gave %+v", text, got)
		}
	}
}

// FuzzDecode checks that what is accepted can be written again and then means the same.
func FuzzDecode(f *testing.F) {
	for _, seed := range append(unreadable, goldenChanges, goldenInvalidations, goldenCatalog) {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = DecodeCatalog(data)
		_, _ = DecodeBarrierAnswer(data)
		var d Decoder
		first, err := d.Decode(data)
		if err != nil {
			return
		}
		limit := roomy + 8*len(data)
		if len(first.Invalidations) > 0 {
			data, _ = AppendInvalidations(nil, first, limit)
		} else {
			data, _ = AppendChanges(nil, first, "", limit)
		}
		second, err := d.Decode(data)
		sameRows := func(a, b binlog.Change) bool { return string(AppendChange(nil, a)) == string(AppendChange(nil, b)) }
		if err != nil || !slices.EqualFunc(first.Changes, second.Changes, sameRows) || len(first.Invalidations) != len(second.Invalidations) {
			t.Fatalf("%+v became %s, and then %+v, %v", first, data, second, err)
		}
		for i, inv := range first.Invalidations {
			if inv.Table != "" && !slices.EqualFunc(inv.Args, second.Invalidations[i].Args, sameArg) {
				t.Fatalf("%+v became %+v", inv, second.Invalidations[i])
			}
		}
	})
}
