package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"regexp"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/redisdel"
	"github.com/freshet-cache/freshet/internal/retry"
	"github.com/freshet-cache/freshet/internal/source"
)

// redisTarget is the name under which the built-in target's retries and dead letters are kept.
const redisTarget = "redis"

// prepareDeletes checks the templates against the database, and builds their queue.
func (d *daemon) prepareDeletes(ctx context.Context, findings []binlog.Finding) error {
	if len(d.Redis.Templates) == 0 {
		return nil
	}
	feed, err := d.Source.Open(ctx, slog.New(slog.DiscardHandler)) // each term logs the same
	if err != nil {
		return err
	}
	defer feed.Close()
	catalog := feed.Catalog()

	target := redisdel.New(d.redis, d.Redis.Templates, d.Log)
	d.atExit(target.Close)
	if err := target.SetCatalog(catalog); err != nil {
		return fmt.Errorf("--delete: %w", err)
	}
	for _, template := range d.Redis.Templates {
		if err := checkSingle(template, catalog); err != nil {
			return err
		}
		d.warnOfScans(ctx, template, catalog, findings)
	}
	d.queue, err = retry.New(d.bus, retry.Options{
		Name: redisTarget, Target: target, Wants: target.Wants, Create: true,
		Tries: d.Redis.Tries, MinDelay: d.Redis.MinDelay, MaxDelay: d.Redis.MaxDelay,
		Catalog: func(catalog *binlog.Catalog) {
			if err := target.SetCatalog(catalog); err != nil {
				d.Log.Error("freshet: --delete does not fit the tables that the leader watches now", "error", err)
			}
		},
	})
	return err
}

var nextTemplate = regexp.MustCompile(`=.*?[,;\s]([^,;\s=]+)=`)

// checkSingle finds two templates on one line, which would pass for one and never fit a key.
func checkSingle(template redisdel.Template, catalog *binlog.Catalog) error {
	if next := nextTemplate.FindStringSubmatch(template.String()); next != nil && catalog.Table(next[1]) != nil {
		return fmt.Errorf("--delete: key template %q runs on into one for table %s; repeat the flag, or give each a line of its own", template, next[1])
	}
	return nil
}

func (d *daemon) warnOfScans(ctx context.Context, template redisdel.Template, catalog *binlog.Catalog, findings []binlog.Finding) {
	table := catalog.Table(template.Table())
	for _, written := range template.Columns() {
		column := catalog.Column(table, written).Name
		if finding, lacking := source.LacksValues(findings, table.Name, column); lacking {
			d.Log.WarnContext(ctx, "freshet: the log lacks values that a template needs, so each update or delete of a row will SCAN Redis",
				"template", template.String(), "column", column, "fix", finding.Fix)
		}
	}
}
