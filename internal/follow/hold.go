package follow

import (
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog"
)

// holdLapse ends a hold that is not renewed, so that a client whose disk hangs
// cannot make the database keep its log.
const holdLapse = time.Minute

// A Port lets a client that saves its position keep a feed's source from
// forgetting what follows it. A feed embeds it, and so gains no exported method.
type Port struct {
	resumes bool
	held    *atomic.Pointer[hold]
}

type hold struct {
	position binlog.Position
	renewed  time.Time
}

// NewPort returns the Port of a feed that can resume in another process, or cannot.
func NewPort(resumes bool) Port { return Port{resumes: resumes, held: new(atomic.Pointer[hold])} }

func (p Port) holdPort() Port { return p }

type holder interface{ holdPort() Port }

// Resumes reports false if feed is sure that no other process can resume from its positions.
func Resumes(feed binlog.Feed) bool {
	h, ok := feed.(holder)
	return !ok || h.holdPort().resumes
}

// Hold asks feed to keep the log from position on, or all of it if that is empty.
func Hold(feed binlog.Feed, position binlog.Position) {
	if h, ok := feed.(holder); ok {
		h.holdPort().held.Store(&hold{position: position, renewed: time.Now()})
	}
}

// Release ends a hold.
func Release(feed binlog.Feed) {
	if h, ok := feed.(holder); ok {
		h.holdPort().held.Store(nil)
	}
}

// Held is how the feed learns of a hold.
func Held(p Port) (position binlog.Position, ok bool) {
	if h := p.held.Load(); h != nil && time.Since(h.renewed) < holdLapse {
		return h.position, true
	}
	return "", false
}
