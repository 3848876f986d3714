package pgsql

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

const oddTree = `({ROW :name :a\ \(b\}\\ :next [ :none <> :escaped \<> :types (o 23 0 25) :args (<> {CONST :constvalue 2 [ -1 255 ]} {CONST :constvalue <>})})`

func TestTreeReaderTellsNamesFromStructure(t *testing.T) {
	tree, err := readTree(oddTree)
	if err != nil {
		t.Fatal(err)
	}
	n := nth(tree.items, 1)
	got := []string{n.tag, n.text("name"), n.text("next"), n.text("none"), n.text("escaped"), nth(n.list("args"), 2).text("constvalue")}
	if want := []string{"ROWEXPR", `:a\ \(b\}\\`, "[", "", `\<>`, "\xff\xff"}; !slices.Equal(got, want) {
		t.Errorf("read %q, want %q", got, want)
	}
	if ids := n.oids("types"); !slices.Equal(ids, []oid{23, 25}) {
		t.Errorf("the OIDs are %v", ids)
	}
}

func TestTreeThatIsCutMalformedOrTooDeepIsRefused(t *testing.T) {
	bad := []string{"{}", "{A b}", "{A :b}", "{A :b 1 2}", "() ()", "(})", "{A :constvalue 1 [ 256 ]}", "{A :constvalue 1 2}"}
	for end := range len(oddTree) {
		bad = append(bad, oddTree[:end])
	}
	for _, text := range bad {
		if _, err := readTree(text); !errors.Is(err, errMalformed) {
			t.Errorf("%q gave %v", text, err)
		}
	}
	if _, err := readTree(strings.Repeat("(", maxTreeBytes)); !errors.Is(err, errTooLarge) {
		t.Errorf("endless nesting gave %v", err)
	}
}

func FuzzTreeIsReadTheSameWithinAList(f *testing.F) {
	f.Add(oddTree)
	f.Add(version18)
	f.Add(`\`)
	count := func(tree *node) (structures int) {
		tree.walk(func(*node) bool { structures++; return true })
		return structures
	}
	f.Fuzz(func(t *testing.T, text string) {
		tree, err := readTree(text)
		if err != nil {
			return
		}
		twice, err := readTree("(" + text + "  " + text + "  )")
		if !errors.Is(err, errTooLarge) && (err != nil || len(twice.items) != 2 || count(twice) != 2*count(tree)) {
			t.Errorf("%q is read differently in a list: %v", text, err)
		}
	})
}

func FuzzConstantIsReadWithinItsBytes(f *testing.F) {
	f.Add(uint32(numericType), "\x28\x00\x00\x00\x00\x81\x01\x00\x88\x13")
	f.Add(uint32(textType), "\x80\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x19\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x14\x00\x00\x00a\x00\x00\x00")
	f.Add(uint32(timestamptzType), "\xff\xff\xff\xff\xff\xff\xff\x7f")
	f.Fuzz(func(t *testing.T, id uint32, raw string) {
		if value, ok := decode(oid(id), raw); ok && value == nil {
			t.Error("a constant became NULL")
		}
		if elements, _ := splitArray(oid(id), raw); len(strings.Join(elements, "")) > len(raw) {
			t.Error("the elements are larger than their array")
		}
	})
}
