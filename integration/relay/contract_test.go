package relay

import (
	"context"
	"testing"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/bus"
)

func TestContractThroughASidecar(t *testing.T) {
	nats, mariaDB := servers.NewNATS(t), servers.New(t, servers.MariaDB)
	contract.Run(t, contract.Subject{Resumes: true, New: func(t *testing.T) contract.Source {
		d := mariaDB.NewDatabase(t)
		r := rigOn(t, nats, bus.Name(d.Name))
		r.db = d.DB
		return source(r, d.DSN)
	}})
}

// source gives each feed a sidecar of its own, so that resuming a feed also resumes a sidecar.
func source(r rig, dsn string) contract.Source {
	subscribers, proxy := r.proxied()
	opener := func(c contract.Config) func(context.Context) (binlog.Feed, error) {
		return func(ctx context.Context) (binlog.Feed, error) {
			return mysql.Open(ctx, mysql.Config{DSN: dsn, Tables: c.Tables, Columns: c.Columns, Logger: r.logger()})
		}
	}
	return contract.Source{
		DB: r.db,
		Open: func(ctx context.Context, c contract.Config) (binlog.Feed, error) {
			trial, err := opener(c)(ctx)
			if err != nil {
				return nil, err
			}
			must(r.t, trial.Close())
			l := r.leadWith(opener(c))
			return pair{subscribers.subscribe(), l}, nil
		},
		Interrupt: func() func() {
			proxy.Refuse()
			return proxy.Restore
		},
		Purge: func() {
			r.leadWith(opener(contract.Config{Tables: []string{"items"}})).stop()
			must(r.t, r.log().Purge(r.t.Context()))
		},
	}
}

// A pair is a feed that takes its sidecar with it.
type pair struct {
	binlog.Feed
	leader leader
}

func (p pair) Close() error {
	defer p.leader.stop()
	return p.Feed.Close()
}
