package sqlcache_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/sqlcache"
)

var (
	ctx    = context.Background()
	client *cache.Client
	db     *sql.DB
)

func ExampleOpen() {
	config, err := pgx.ParseConfig(os.Getenv("DATABASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	db, err := sqlcache.Open(client, stdlib.GetConnector(*config), sqlcache.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	var name string
	err = db.QueryRowContext(ctx, "SELECT name FROM users WHERE id = $1", 42).Scan(&name)
	fmt.Println(name, err)
}

func ExampleOpen_mySQL() {
	connector, err := mysql.MySQLDriver{}.OpenConnector(os.Getenv("DATABASE_DSN"))
	if err != nil {
		log.Fatal(err)
	}
	db, err := sqlcache.Open(client, connector, sqlcache.Options{TTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
}

func ExampleExplain() {
	explanation, err := sqlcache.Explain(ctx, db, "SELECT name FROM users WHERE id = $1")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(explanation.Cached, explanation.Reads, explanation.Reason)
}

func ExampleSkip() {
	var balance int64
	err := db.QueryRowContext(sqlcache.Skip(ctx), "SELECT balance FROM accounts WHERE id = $1", 42).Scan(&balance)
	fmt.Println(balance, err)
}

func ExampleWithTTL() {
	var users int
	err := db.QueryRowContext(sqlcache.WithTTL(ctx, time.Minute), "SELECT count(*) FROM users").Scan(&users)
	fmt.Println(users, err)
}

func ExampleRaw() {
	conn, err := db.Conn(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	err = sqlcache.Raw(ctx, conn, func(driverConn any) error {
		rows := pgx.CopyFromRows([][]any{{43, "Ann"}})
		_, err := driverConn.(*stdlib.Conn).Conn().CopyFrom(ctx, pgx.Identifier{"users"}, []string{"id", "name"}, rows)
		return err
	})
	fmt.Println(err)
}
