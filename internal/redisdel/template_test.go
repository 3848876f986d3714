package redisdel

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/binlog"
)

var tableT = binlog.TableName{Schema: "public", Name: "t"}

// catalogOf describes a table t whose columns a, b and so on have the kinds.
func catalogOf(kinds ...binlog.Kind) *binlog.Catalog {
	table := binlog.Table{Name: tableT, Unqualified: true, Columns: []binlog.Column{{Name: "unwatched"}}}
	for i, kind := range kinds {
		table.Columns = append(table.Columns, binlog.Column{Name: string(rune('a' + i)), Kind: kind, Watched: true})
	}
	return &binlog.Catalog{Tables: []binlog.Table{table}, TableCase: binlog.CaseLowered, ColumnCase: binlog.CaseLowered}
}

func mustRule(t rapid.TB, source string, kinds ...binlog.Kind) *rule {
	template, err := ParseTemplate(source)
	if err != nil {
		t.Fatal(err)
	}
	r, err := newRule(template, catalogOf(kinds...))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func fits(t rapid.TB, p pattern, key string) bool {
	s, err := newSieve([]pattern{p})
	if err != nil {
		t.Fatal(err)
	}
	return s.fits(key)
}

func TestTemplateTakesQuotedNamesAndHashTags(t *testing.T) {
	got, err := ParseTemplate(`s."a=b"=k={{{id}}}:{"N"}{id}`)
	if err != nil || got.Table() != `s."a=b"` || !slices.Equal(got.Columns(), []string{"id", `"N"`}) ||
		!slices.Equal(got.literals, []string{"k={", "}:", "", ""}) {
		t.Fatalf("got %#v, %v", got, err)
	}
}

func TestBadTemplateIsRefused(t *testing.T) {
	for want, sources := range map[string][]string{
		"names no table": {"", "user:{id}", "=k", `"t=k`},
		"a brace":        {"t=k{", "t=k}", "t=k{}", "t=k{a{b}}", "t=k{{a}", "t=k}a}"},
		"prefix":         {"t=", "t={a}", "t={a}{b}", "t={a}:{b}", "t={{{a}}}", "t=*"},
		"space":          {"t = k{a}"},
	} {
		for _, source := range sources {
			if _, err := ParseTemplate(source); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", source, err, want)
			}
		}
	}
}

func TestSetCatalogNamesWhatIsMissingAndKeepsWhatWasFound(t *testing.T) {
	for source, want := range map[string]string{
		"u=k{a}": "table u is not watched", "t=k{z}": "no column z", "t=k{unwatched}": "column unwatched of table public.t",
	} {
		template, _ := ParseTemplate(source)
		target := New(nil, []Template{template}, nil)
		if err := target.SetCatalog(catalogOf(binlog.KindText)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", source, err, want)
		}
		if change := (binlog.Change{Op: binlog.OpTable}); !target.Wants(change) || target.Delete(t.Context(), change) == nil {
			t.Errorf("%s: a change was lost", source)
		}
	}
	template, _ := ParseTemplate("PUBLIC.T=k{A}")
	target := New(nil, []Template{template}, nil)
	if target.SetCatalog(catalogOf(binlog.KindText)) != nil || target.SetCatalog(catalogOf()) == nil {
		t.Fatal("want success with the column, and an error without it")
	}
	named := func(column string) binlog.Change {
		return binlog.Change{Op: binlog.OpDelete, Table: tableT, Old: binlog.Row{{Column: column}}, Cause: binlog.CauseInvalidate}
	}
	if !target.Wants(binlog.Change{}) || !target.Wants(named("a")) || target.Wants(named("b")) ||
		target.Wants(binlog.Change{Op: binlog.OpTable, Table: binlog.TableName{Schema: "other", Name: "t"}}) {
		t.Fatal("the wrong changes are wanted")
	}
}

func TestCommonSpellingsAreDeletedByNameAndByScan(t *testing.T) {
	const id = "0a000000-0000-0000-0000-00000000bb00"
	for _, c := range []struct {
		kind           binlog.Kind
		text           string
		keys, stranger string
	}{
		{binlog.KindNumber, "100", "100", "profile:7"},
		{binlog.KindNumber, "-10.50", "-10.50,-10.5", "7:session"},
		{binlog.KindNumber, "1e+06", "1e+06,1000000", "7\n"},
		{binlog.KindText, "A:b\n ", "A:b\n ", ""},
		{binlog.KindPaddedText, "Ab ", "Ab ,Ab", ""},
		{binlog.KindGeneralText, "Åb ", "Åb ,Åb,åb", ""},
		{binlog.KindUUID, strings.ReplaceAll(id, "-", ""), id + "," + strings.ToUpper(id) + "," + strings.ReplaceAll(id, "-", ""), id + "0"},
		{binlog.KindBytes, "\x0a" + strings.Repeat("\x00", 13) + "\xbb", id + ",0a00000000000000000000000000bb", ""},
		{binlog.KindDate, "2024-02-29", "2024-02-29", "2024"},
		{binlog.KindInstant, "2024-02-29T01:02:03.5Z", "2024-02-29T01:02:03.5Z", "2024-02-29"},
		{binlog.KindLocalTime, "2024-02-29 01:02:30.000", "2024-02-29 01:02:30.000,2024-02-29 01:02:30", "now"},
	} {
		r := mustRule(t, "t=k:{a}", c.kind)
		values, _ := r.values(binlog.Row{{Column: "a", Text: c.text}})
		for value := range strings.SplitSeq(c.keys, ",") {
			if key := "k:" + value; !slices.Contains(r.keys(values), key) || !fits(t, r.whole, key) || !fits(t, r.pattern(values), key) {
				t.Errorf("%s %q: %q is missed", c.kind, c.text, key)
			}
		}
		if c.stranger != "" && fits(t, r.whole, "k:"+c.stranger) {
			t.Errorf("%s: %q fits", c.kind, c.stranger)
		}
	}
}

// globMatches models Redis's globs, and fails on any wildcard but the star.
func globMatches(t rapid.TB, glob, key string) bool {
	switch {
	case glob == "":
		return key == ""
	case glob[0] == '*':
		return globMatches(t, glob[1:], key) || key != "" && globMatches(t, glob, key[1:])
	case glob[0] == '?', glob[0] == '[':
		t.Fatalf("wildcard at %q", glob)
	case glob[0] == '\\':
		glob = glob[1:]
	}
	return key != "" && glob[0] == key[0] && globMatches(t, glob[1:], key[1:])
}

func TestLiteralsAndValuesAreNeverReadAsPatterns(t *testing.T) {
	text := rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]byte("x*?[]\\{}^$.|(\n\xff\xc3\xa9")), 0, 4), func(b []byte) string { return string(b) })
	braces := strings.NewReplacer("{", "{{", "}", "}}")
	rapid.Check(t, func(t *rapid.T) {
		prefix, value, middle := "k"+text.Draw(t, "prefix"), text.Draw(t, "value"), text.Draw(t, "middle")
		r := mustRule(t, "t="+braces.Replace(prefix)+"{a}"+braces.Replace(middle)+"{b}", binlog.KindText, binlog.KindText)
		values, _ := r.values(binlog.Row{{Column: "a", Text: value}})
		p, known := r.pattern(values), prefix+value+middle
		cut := rapid.IntRange(0, len(known)).Draw(t, "cut")
		for _, key := range []string{known + text.Draw(t, "rest"), known[:cut] + text.Draw(t, "insert") + known[cut:]} {
			if want := strings.HasPrefix(key, known); fits(t, p, key) != want || globMatches(t, p.glob, key) != want {
				t.Fatalf("%q against %q: want %v", key, p, want)
			}
		}
	})
}
