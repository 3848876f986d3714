package engine_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/engine"
)

func TestDirBelongsToOneStoreUntilItIsClosed(t *testing.T) {
	options := engine.Options{Dir: filepath.Join(t.TempDir(), "store")}
	for range 2 {
		store, err := engine.Open(options)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := engine.Open(options); err == nil || !strings.Contains(err.Error(), "Options.Dir") || !strings.Contains(err.Error(), "in use") {
			t.Errorf("a second Open returned %v", err)
		}
		for range 2 {
			if err := store.Close(); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestDirThatIsAFileIsAnErrorThatNamesIt(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := engine.Open(engine.Options{Dir: path}); err == nil || !strings.Contains(err.Error(), "Options.Dir") || !strings.Contains(err.Error(), path) {
		t.Errorf("Open returned %v", err)
	}
}
