package pgxcache_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/pgxcache"
)

func Example() {
	ctx, dsn := context.Background(), "postgres://localhost/shop"
	feed, err := postgres.Open(ctx, postgres.Config{DSN: dsn, Tables: []string{"users"}})
	if err != nil {
		log.Fatal(err)
	}
	client, err := cache.Open(ctx, cache.Options{Feed: feed})
	if err != nil {
		log.Fatal(err)
	}
	pool, err := pgxpool.New(ctx, dsn)
	if err != nil {
		log.Fatal(err)
	}
	db, err := pgxcache.New(client, pool, pgxcache.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	defer db.Close()

	var name string
	err = db.QueryRow(ctx, "SELECT name FROM users WHERE id = $1", 42).Scan(&name)
	fmt.Println(name, err)
}

// db is a pool from New.
var db *pgxcache.Pool

func ExamplePool_Explain() {
	explanation, err := db.Explain(context.Background(), "SELECT name FROM users WHERE id = $1")
	switch {
	case err != nil:
		log.Fatal(err)
	case explanation.Cached:
		fmt.Println("depends on", explanation.Reads)
	default:
		fmt.Println("not cached:", explanation.Reason)
	}
}

func ExampleSkip() {
	var balance int64
	err := db.QueryRow(pgxcache.Skip(context.Background()), "SELECT balance FROM users WHERE id = $1", 42).Scan(&balance)
	fmt.Println(balance, err)
}

func ExampleWithTTL() {
	var users int
	err := db.QueryRow(pgxcache.WithTTL(context.Background(), time.Hour), "SELECT count(*) FROM users").Scan(&users)
	fmt.Println(users, err)
}
