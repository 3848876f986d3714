// Shop is a small HTTP service on Freshet, with a page that shows the cache at
// work. It runs on a temporary SQLite file, or on PostgreSQL or MySQL, with or
// without a sidecar and Redis. docs/shop.md is its manual.
//
// The parts to copy are shop.go, products.go, orders.go and ranking.go. The other
// files connect, serve and demonstrate.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
)

type options struct {
	listen, dsn, nats, redis, check string
	seed                            bool
}

func main() {
	var opts options
	flag.StringVar(&opts.listen, "listen", "127.0.0.1:8080", "the `address` to serve on")
	flag.StringVar(&opts.dsn, "dsn", "", "a PostgreSQL or MySQL `database` (default $SHOP_DSN, or else a temporary SQLite file)")
	flag.StringVar(&opts.nats, "nats", "", "follow the sidecar at this NATS `URL`, in place of the database's log")
	flag.StringVar(&opts.redis, "redis", "", "share entries through the Redis at this `URL`; needs -nats")
	flag.BoolVar(&opts.seed, "seed", false, "create and fill the tables if they are missing, then exit")
	flag.StringVar(&opts.check, "check", "", "GET this `URL`, then exit with 0 if the status is 200 and with 1 if not")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	// As the flag's default, the password would be printed by -help.
	opts.dsn = cmp.Or(opts.dsn, os.Getenv("SHOP_DSN"))

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // so that a second signal ends the process at once
	err := run(ctx, opts)
	stoppedWhileStarting := ctx.Err() != nil && errors.Is(err, context.Canceled) && !opts.seed && opts.check == ""
	if err != nil && !stoppedWhileStarting {
		fmt.Fprintln(os.Stderr, "shop:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, opts options) error {
	switch {
	case opts.check != "":
		return check(ctx, opts.check)
	case opts.redis != "" && opts.nats == "":
		return errors.New("-redis needs -nats, because a sidecar keeps the shared tier fresh")
	case opts.nats != "" && opts.dsn == "":
		return errors.New("-nats needs -dsn or SHOP_DSN: name the database that the sidecar follows")
	}

	db, err := connect(opts.dsn)
	if err != nil {
		return err
	}
	defer db.close()
	if err := db.seed(ctx); err != nil {
		return fmt.Errorf("seeding %s: %w", db.name, err)
	}
	if opts.seed {
		slog.Info("the tables are ready", "database", db.name)
		return nil
	}

	s, err := openShop(ctx, db, opts)
	if err != nil {
		return err
	}
	defer s.close()
	d := startDemo(ctx, s)
	defer d.stop()
	return serve(ctx, opts.listen, routes(s, d))
}
