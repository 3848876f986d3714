package source

import (
	"context"
	"fmt"

	"github.com/freshet-cache/freshet/binlog/postgres"
)

// Remove drops the durable slot and the feed's own publication, and returns a
// sentence on each.
func (s *Source) Remove(ctx context.Context) ([]string, error) {
	if s.product != productPostgres {
		return []string{"A sidecar creates nothing in MySQL or MariaDB, so there is nothing to remove."}, nil
	}
	// The findings do not matter: the tables may be gone already.
	if _, err := s.Check(ctx); err != nil {
		return nil, err
	}
	config := s.postgresConfig(nil)
	publication, published, err := postgres.OwnPublication(ctx, config)
	if err != nil {
		return nil, err
	}
	slot, err := s.slotState(ctx)
	if err != nil {
		return nil, err
	}
	var readers string
	if published {
		if readers, err = s.otherReaders(ctx, publication); err != nil {
			return nil, err
		}
	}
	if readers != "" {
		config.Publication = publication // which keeps it: they would lose their place with it
	}
	if err := postgres.Remove(ctx, config); err != nil {
		if now, _ := s.slotState(ctx); now.Active {
			return nil, fmt.Errorf("replication slot %s is in use, so nothing was removed; stop the sidecars that use it, standbys too", s.Slot)
		}
		return nil, err
	}

	said := []string{
		fmt.Sprintf("Dropped replication slot %s, which retained %d bytes of WAL.", s.Slot, slot.RetainedBytes),
		fmt.Sprintf("Dropped publication %s.", publication),
	}
	if slot.State == SlotMissing {
		said[0] = fmt.Sprintf("There is no replication slot %s. Its name follows from --name; freshet doctor lists all slots.", s.Slot)
	}
	switch {
	case s.Publication != "":
		said[1] = fmt.Sprintf("Publication %s is an administrator's, and stays.", s.Publication)
	case readers != "":
		said[1] = fmt.Sprintf("Publication %s stays, since it is being read through slot %s.", publication, readers)
	case !published:
		said[1] = fmt.Sprintf("There is no publication %s. Its name follows from the role and --tables.", publication)
	}
	return said, nil
}

// otherReaders lists the other slots that are streaming the publication.
func (s *Source) otherReaders(ctx context.Context, publication string) (slots string, err error) {
	slot := Slot{source: s}
	defer slot.Close()
	err = slot.use(ctx, func(ctx context.Context) error {
		return slot.conn.QueryRow(ctx, `
			SELECT coalesce(string_agg(slot_name, ', '), '') FROM pg_replication_slots JOIN pg_stat_activity ON pid = active_pid
			WHERE database = current_database() AND slot_name <> $1 AND strpos(query, $2) > 0`, s.Slot, publication).Scan(&slots)
	})
	return slots, err
}
