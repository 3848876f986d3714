package engine_test

import (
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

func Example() {
	store, err := engine.Open(engine.Options{MaxBytes: 64 << 20})
	if err != nil {
		log.Fatal(err)
	}
	sessions, err := engine.NewMap[string, int64](store)
	if err != nil {
		log.Fatal(err)
	}
	if err := sessions.Set("c0ffee", 42, time.Hour); err != nil {
		log.Fatal(err)
	}
	fmt.Println(sessions.Get("c0ffee"))
	fmt.Println(store.Close())
	// Output:
	// 42 true
	// <nil>
}

func ExampleKeyspace() {
	store, err := engine.Open(engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	for _, product := range []string{"tea", "rye", "tea"} {
		if _, err := store.ZIncrBy("best-sellers", product, 1); err != nil {
			fmt.Println(err)
		}
	}
	fmt.Println(store.ZRevRange("best-sellers", 0, 9))
	// Output: [{tea 2} {rye 1}] <nil>
}

func ExampleKeyspace_Atomically() {
	store, err := engine.Open(engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	errSoldOut := errors.New("sold out")
	err = store.Atomically(func(tx engine.Keyspace) error {
		if _, err := tx.RPush("orders", "order-17"); err != nil {
			return err
		}
		left, err := tx.IncrBy("stock:tea", -1)
		if err == nil && left < 0 {
			return errSoldOut // undoes both writes
		}
		return err
	})
	fmt.Println(err)
	fmt.Println(store.Exists("orders", "stock:tea"))
	// Output:
	// sold out
	// 0 <nil>
}

func ExampleOptions() {
	store, err := engine.Open(engine.Options{
		Dir:           "/var/lib/shop",
		Fsync:         engine.FsyncAlways,
		Eviction:      engine.EvictCached,
		SnapshotRules: []engine.SnapshotRule{{Changes: 1, After: time.Hour}},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
}
