package outbox

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/internal/fleet"
)

// A file of version 1 may wait on a disk for any later release.
const golden = `freshet-outbox 1
9f20ea52 {"version":1,"origin":"","invalidations":[{"table":"users","where":{"id":1}},{"table":"orders","where":{}}]}
48b6cb98 {"version":1,"origin":"","invalidations":[{"cache":"pages","key":["home"]}]}
end
`

var goldenAdds = [][]fleet.Invalidation{{row("users", 1), {Table: "orders"}}, {{Cache: "pages", Key: []string{"home"}}}}

func fileOf(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "outbox")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func expectContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("the file holds\n%s\nwant\n%s\n%v", got, want, err)
	}
}

func TestVersion1File(t *testing.T) {
	path := filepath.Join(t.TempDir(), "outbox")
	o := open(t, path)
	for _, batch := range goldenAdds {
		must(t, o.Add(batch))
	}
	expectContent(t, path, golden)
	must(t, o.Close())
	if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the file is not private: %v, %v", info, err)
	}

	got, err := load(fileOf(t, golden))
	same := func(a, b fleet.Invalidation) bool { return targetOf(a) == targetOf(b) }
	if err != nil || !slices.EqualFunc(got, slices.Concat(goldenAdds...), same) {
		t.Errorf("read %+v, %v", got, err)
	}
}

func TestFileThatIsCutOrDamagedAtAnyByteLosesNothing(t *testing.T) {
	path := fileOf(t, "")
	for i := range len(golden) {
		for _, content := range []string{
			golden[:i], golden[:i] + golden[i+1:], golden[:i] + string(golden[i]^1) + golden[i+1:],
			golden[:i] + strings.Repeat("\x00", len(golden)-i), golden[:i] + "\n" + golden[i:],
		} {
			must(t, os.WriteFile(path, []byte(content), 0o600))
			want := make(owed)
			want.add(slices.Concat(goldenAdds...)...)
			got, err := load(path)
			if want.settle(got); err != nil || len(want) > 0 {
				t.Errorf("%q loses %v, %v", content, want, err)
			}
		}
	}
}

func TestNewerFileIsRefusedAndLeftAsItIs(t *testing.T) {
	const newer = "freshet-outbox 2\nin another form"
	path := fileOf(t, newer)
	var o Outbox
	if err := o.KeepIn(path); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("KeepIn returned %v", err)
	}
	must(t, o.Add(goldenAdds[0]))
	drain(t, &o)
	must(t, o.Close())
	expectContent(t, path, newer)
}

func TestFailedWriteIsReportedAndMadeUpFor(t *testing.T) {
	path := filepath.Join(t.TempDir(), "outbox")
	o := open(t, path)
	must(t, o.file.open.Close())
	if err := o.Add(goldenAdds[0]); err == nil || !strings.Contains(err.Error(), "only in memory") {
		t.Errorf("Add returned %v", err)
	}
	must(t, o.Add(goldenAdds[1]))
	if got, err := load(path); err != nil || len(got) != 3 {
		t.Errorf("the file holds %+v, %v", got, err)
	}
	must(t, o.Close())
}
