package lease

import (
	"encoding/json"
	"testing"
)

// Sidecars of different releases share one lease during an upgrade.
func TestVersion1Record(t *testing.T) {
	for golden, want := range map[string]Record{
		`{"version":1,"holder":"abc","note":"where it was"}`: {Version: recordVersion, Holder: "abc", Note: "where it was"},
		`{"version":1}`: {Version: recordVersion},
	} {
		var got Record
		if err := json.Unmarshal([]byte(golden), &got); err != nil || got != want {
			t.Errorf("%s is read as %+v, %v", golden, got, err)
		}
		if data, err := json.Marshal(want); err != nil || string(data) != golden {
			t.Errorf("%+v is written as %s, %v", want, data, err)
		}
	}
}
