package query

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/host"
)

// Options are those that both middlewares have, and document.
type Options struct {
	Name           string
	TTL            time.Duration
	MarkedOnly     bool
	MaxResultBytes int
	MaxStatements  int
	WriteWait      time.Duration
}

func (o Options) complete() (Options, error) {
	switch {
	case o.TTL < 0:
		return o, fmt.Errorf("Options.TTL is %v; use a positive time, or 0 for 10 minutes", o.TTL)
	case o.MaxResultBytes < 0:
		return o, fmt.Errorf("Options.MaxResultBytes is %d; use a positive size, or 0 for 1 MiB", o.MaxResultBytes)
	case o.MaxStatements < 0:
		return o, fmt.Errorf("Options.MaxStatements is %d; use a positive number, or 0 for 4096", o.MaxStatements)
	}
	o.TTL = cmp.Or(o.TTL, 10*time.Minute)
	o.MaxResultBytes = cmp.Or(o.MaxResultBytes, 1<<20)
	o.MaxStatements = cmp.Or(o.MaxStatements, 4096)
	o.WriteWait = cmp.Or(o.WriteWait, 250*time.Millisecond)
	return o, nil
}

// Rows are one query's result, which never changes.
type Rows interface {
	// Bytes returns the memory that they keep alive.
	Bytes() int64
}

// A Handle caches the reads of one pool of connections. It is safe for concurrent use.
type Handle[R Rows] struct {
	client     host.Client
	dialect    Dialect
	options    Options
	results    host.Results
	statements statements
	writes     writes

	mu       sync.Mutex // guards sessions
	sessions map[Identity]*Session
}

// CheckClient returns an error unless client can serve a handle.
func CheckClient(client *cache.Client) error {
	switch {
	case client == nil:
		return errors.New("the client is nil; get one from cache.Open")
	case !host.Of(client).HasLog():
		return errors.New("the client has no feed that follows a database, so nothing would say when a result changes; set cache.Options.Feed")
	}
	return nil
}

// New returns a handle for connections such as the one that has the given identity.
func New[R Rows](client *cache.Client, dialect Dialect, first Identity, opts Options) (h *Handle[R], err error) {
	if err := CheckClient(client); err != nil {
		return nil, err
	}
	h = &Handle[R]{client: host.Of(client), dialect: dialect, sessions: make(map[Identity]*Session)}
	if h.options, err = opts.complete(); err != nil {
		return nil, err
	}
	if reason := otherDatabase(h.client.Catalog(), first); reason != "" {
		return nil, errors.New(reason + "; give each database a client of its own")
	}
	h.statements.limit = h.options.MaxStatements
	h.results, err = h.client.NewResults(opts.Name, loadTimeout, runLoad)
	return h, err
}
