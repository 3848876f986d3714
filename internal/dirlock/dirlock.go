// Package dirlock gives one process a private folder to itself. The system
// releases the lock when the process ends, however it does.
package dirlock

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// ErrInUse reports that the folder is locked already.
var ErrInUse = errors.New("the folder is in use by another process, or elsewhere in this one; give each its own")

// Acquire creates dir if need be, and locks it until the result is closed.
func Acquire(dir string) (io.Closer, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	file, err := lock(filepath.Join(dir, "lock"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return file, nil
}
