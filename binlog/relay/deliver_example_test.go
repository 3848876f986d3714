package relay_test

import (
	"context"
	"log"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/relay"
)

// profiles is a cache of pages, one for each user.
type profiles struct {
	purge func(ctx context.Context, prefix string) error
}

func (p profiles) Delete(ctx context.Context, change binlog.Change) error {
	if change.Op != binlog.OpAll && change.Table.Name != "users" {
		return nil
	}
	if len(change.Old)+len(change.New) == 0 {
		return p.purge(ctx, "/users/")
	}
	for _, row := range []binlog.Row{change.Old, change.New} {
		if id, ok := row.Field("id"); ok {
			if err := p.purge(ctx, "/users/"+id.Text+"/"); err != nil {
				return err
			}
		} else if len(row) > 0 {
			return p.purge(ctx, "/users/") // it may be any user's
		}
	}
	return nil
}

func ExampleDeliver() {
	ctx := context.Background()
	purge := func(_ context.Context, prefix string) error {
		log.Println("purging", prefix)
		return nil
	}

	err := relay.Deliver(ctx, relay.Config{URL: "nats://127.0.0.1:4222"}, profiles{purge}, relay.DeliverOptions{
		Name:   "profiles",
		OnDead: func(letter relay.DeadLetter) { log.Println("dead letter", letter.ID) },
	})
	log.Println(err)
}
