package daemon

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/status"
)

// checkPeers waits for NATS, and fails if a sidecar of this name follows another
// database. This one answers already, so two that start at once see each other.
func (d *daemon) checkPeers(ctx context.Context) error {
	own := d.watch.snapshot().Report
	pause := backoff.Backoff{Min: 50 * time.Millisecond, Max: 500 * time.Millisecond}
	for {
		peers, err := status.Ask(ctx, d.bus)
		for _, peer := range peers {
			if peer.ID != "" && peer.Source != own.Source {
				return fmt.Errorf("the name %s is taken: sidecar %s on %s follows %s database %q under it, and this one would follow %s database %q; "+
					"give each database its own --name",
					d.bus.Name, peer.ID, peer.Host, peer.Source.Product, peer.Source.Database, own.Source.Product, own.Source.Database)
			}
		}
		if err == nil {
			if !slices.ContainsFunc(peers, func(peer status.Report) bool { return peer.ID == own.ID }) {
				d.Log.WarnContext(ctx, "freshet: sidecars cannot be asked which database they follow; allow the subject", "subject", d.bus.Name.Subject("status"))
			}
			return nil
		}
		if err := pause.Wait(ctx); err != nil {
			return err
		}
	}
}
