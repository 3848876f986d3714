package source

import (
	"regexp"
	"strings"
	"testing"
)

func TestSlotNamesAreValidAndDistinct(t *testing.T) {
	// A release that changed these would abandon its users' slots, and the WAL with them.
	for database, want := range map[string]string{"my_shop": "freshet_default_my_shop", "Shop": "freshet_default_shop_0d031fd2"} {
		if got := slotName("default", database); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	valid, long := regexp.MustCompile(`^[a-z0-9_]{1,63}$`), strings.Repeat("x", 62)
	seen := make(map[string]bool)
	for _, name := range []string{"a", "a_b", "a-b", long[:32]} {
		for _, database := range []string{"c", "C", "b_c", "b-c", "é", "è", long + "1", long + "2"} {
			slot := slotName(name, database)
			if !valid.MatchString(slot) || seen[slot] {
				t.Errorf("%s and %s give %s", name, database, slot)
			}
			seen[slot] = true
		}
	}
}
