// Middleware caches a program's plain SQL by changing the line that opens its
// database. It shows a miss, a hit, what Explain says, a write through the handle,
// and one behind its back. It runs on the PostgreSQL or MySQL database that -dsn
// names, in a table of its own that it removes.
package main

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
)

func main() {
	dsn := flag.String("dsn", "", "the PostgreSQL or MySQL database to use (required)")
	if flag.Parse(); *dsn == "" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*dsn); err != nil {
		fmt.Fprintln(os.Stderr, "middleware:", err)
		os.Exit(1)
	}
}

func run(dsn string) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	table := "freshet_middleware_" + strings.ToLower(rand.Text()[:8])
	source, err := parseDSN(dsn, table)
	if err != nil {
		return err
	}
	plain := sql.OpenDB(source.connector)
	defer plain.Close()

	if _, err := plain.ExecContext(ctx, "CREATE TABLE "+table+" (id BIGINT PRIMARY KEY, name VARCHAR(40))"); err != nil {
		return err
	}
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
		defer cancel()
		_, dropErr := plain.ExecContext(ctx, "DROP TABLE "+table)
		err = errors.Join(err, dropErr, source.removeFeed(ctx))
	}()
	if _, err := plain.ExecContext(ctx, "INSERT INTO "+table+" VALUES (1, 'apple'), (2, 'fig')"); err != nil {
		return err
	}

	feed, err := source.openFeed(ctx)
	if err != nil {
		return err
	}
	client, err := cache.Open(ctx, cache.Options{Feed: feed})
	if err != nil {
		return errors.Join(err, feed.Close())
	}
	defer client.Close()

	// The one line. It was: db := sql.OpenDB(source.connector)
	db, err := sqlcache.Open(client, source.connector, sqlcache.Options{Name: "queries"})
	if err != nil {
		return err
	}
	defer db.Close()

	fmt.Printf("%s, table %s\n\n", source.product, table)
	return tour{client, db, plain, table, source.placeholder}.take(ctx)
}
