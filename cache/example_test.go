package cache_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/policy"
)

type User struct {
	ID   int64
	Name string
}

// What a service has at hand.
var (
	ctx       = context.Background()
	db        *sql.DB
	client    *cache.Client
	usersByID *cache.Cache[int64, User]
)

func loadUser(ctx context.Context, id int64) (u User, err error) {
	err = db.QueryRowContext(ctx, "SELECT id, name FROM users WHERE id = $1", id).Scan(&u.ID, &u.Name)
	return u, err
}

func ExampleOpen_warmRestart() {
	feed, err := postgres.Open(ctx, postgres.Config{DSN: os.Getenv("DATABASE_URL"), Tables: []string{"users"}, Slot: "shop_1"})
	if err != nil {
		log.Fatal(err)
	}
	client, err := cache.Open(ctx, cache.Options{Feed: feed, Engine: engine.Options{Dir: "/var/lib/shop/freshet"}})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	users, err := cache.New(client, cache.Config[int64, User]{Table: "users", Columns: []string{"id"}, Load: loadUser})
	if err != nil {
		log.Print(err)
		return
	}
	log.Print(users.Stats().Restored, " users were restored")
}

func Example() {
	feed, err := postgres.Open(ctx, postgres.Config{DSN: os.Getenv("DATABASE_URL"), Tables: []string{"users"}})
	if err != nil {
		log.Fatal(err)
	}
	client, err := cache.Open(ctx, cache.Options{Feed: feed, Engine: engine.Options{MaxBytes: 256 << 20}})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	users, err := cache.New(client, cache.Config[int64, User]{
		Table:   "users",
		Columns: []string{"id"},
		TTL:     time.Hour,
		Load: func(ctx context.Context, id int64) (u User, err error) {
			err = db.QueryRowContext(ctx, "SELECT id, name FROM users WHERE id = $1", id).Scan(&u.ID, &u.Name)
			return u, err
		},
	})
	if err != nil {
		log.Print(err)
		return
	}
	user, err := users.Get(ctx, 42)
	fmt.Println(user, errors.Is(err, cache.ErrNotFound))
}

// Without a feed, entries are kept fresh by their TTL and by Invalidate.
func ExampleCache_Invalidate() {
	client, err := cache.Open(ctx, cache.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	name := "old"
	names, err := cache.New(client, cache.Config[int, string]{
		Load: func(context.Context, int) (string, error) { return name, nil },
	})
	if err != nil {
		log.Print(err)
		return
	}
	fmt.Println(names.Get(ctx, 1))
	name = "new"
	fmt.Println(names.Get(ctx, 1))
	fmt.Println(names.Invalidate(ctx, 1))
	fmt.Println(names.Get(ctx, 1))
	// Output:
	// old <nil>
	// old <nil>
	// <nil>
	// new <nil>
}

func ExampleDependOn() {
	totals, err := cache.New(client, cache.Config[int64, int64]{
		Name: "order totals",
		Load: func(ctx context.Context, userID int64) (cents int64, err error) {
			cache.DependOn(ctx, cache.Rows("orders", "user_id", userID), cache.Table("prices"))
			err = db.QueryRowContext(ctx, `SELECT coalesce(sum(p.cents), 0)
				FROM orders o JOIN prices p USING (product_id) WHERE o.user_id = $1`, userID).Scan(&cents)
			return cents, err
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(totals.Get(ctx, 42))
}

func ExampleCache_Write() {
	err := usersByID.Write(ctx, func(ctx context.Context) error {
		_, err := db.ExecContext(ctx, "UPDATE users SET name = $1 WHERE id = $2", "Ada", 42)
		return err
	}, 42)
	fmt.Println(err)
}

func ExampleConfig_bloomGuard() {
	users, err := cache.New(client, cache.Config[int64, User]{
		Table:   "users",
		Columns: []string{"id"},
		Load:    loadUser,
		Keys: func(ctx context.Context, add func(int64)) error {
			rows, err := db.QueryContext(ctx, "SELECT id FROM users")
			if err != nil {
				return err
			}
			defer rows.Close()
			for rows.Next() {
				var id int64
				if err := rows.Scan(&id); err != nil {
					return err
				}
				add(id)
			}
			return rows.Err()
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(users.Get(ctx, 42))
}

func ExampleOptions_limits() {
	client, err := cache.Open(ctx, cache.Options{
		Limits: policy.LimiterOptions{MaxConcurrent: 20, Rate: 2000},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
}

func ExampleWithStaleReport() {
	ctx, report := cache.WithStaleReport(ctx)
	user, err := usersByID.Get(ctx, 42)
	if age, stale := report.Stale(); stale {
		log.Printf("the user may be %v out of date", age)
	}
	fmt.Println(user, err)
}
