package differential

import (
	"testing"

	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/integration/internal/samples"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestSakila(t *testing.T) {
	t.Parallel()
	samples.Require(t)
	d := newMariaDB(t, "sakila", mysql.Config{})
	samples.LoadSakila(t, d.dsn)
	differOnSample(t, d, "sakila-steps")
}

// With a durable slot, unlike the shop.
func TestPagila(t *testing.T) {
	t.Parallel()
	samples.Require(t)
	d := newPostgres(t, postgres.Config{Slot: "pagila"})
	samples.LoadPagila(t, d.dsn)
	servers.Exec(t, d.writers, "ANALYZE")
	differOnSample(t, d, "pagila-steps")
}

// differOnSample keeps to a few rows of each table, and a few ids beyond its last.
func differOnSample(t *testing.T, d *database, steps string) {
	actors, films := numbers(1, 4, 201, 203), numbers(1, 5, 1001, 1003)
	customers, rentals := numbers(1, 4, 600, 602), numbers(1, 6, 16050, 16055)
	addresses, cities, copies := numbers(5, 8, 606, 607), numbers(449, 449, 463, 463, 601, 602), numbers(1, 8, 4582, 4583)
	names := []string{"SMITH", "smith", "Smíth ", "JOHNSON", "Johnson", "WAHLBERG", "Wahlberg", "Weiß", "WEIS"}
	titles := []string{"ACADEMY DINOSAUR", "academy dinosaur", "ACE GOLDFINGER", "Ace Göldfinger", "NEW", "new "}

	city := &question[int64]{name: "city", table: "city", columns: []string{"city_id"}, keys: cities}
	address := &question[int64]{
		name: "address", table: "address", columns: []string{"address_id"}, keys: addresses, inner: city, innerKey: "city_id",
	}
	film := &question[int64]{
		name: "film", table: "film", columns: []string{"film_id"}, keys: films, guarded: true,
		more: ", l.name", join: "JOIN language l ON l.language_id = t.language_id",
		depends: func(r row) []cache.Dependency { return referenced(r, "language_id", "language", "language_id") },
	}
	actor := &question[int64]{name: "actor", table: "actor", columns: []string{"actor_id"}, keys: actors, many: true, guarded: true}
	differ(t, d, workload{
		steps: []string{"sample-steps", steps},
		words: vocabulary{
			"actor": spell(actors), "film": spell(films), "customer": spell(customers), "rental": spell(rentals),
			"address": spell(addresses), "city": spell(cities), "copy": spell(copies), "payment": spell(numbers(60001, 60012)),
			"language": {"2", "3", "200"}, "category": spell(numbers(1, 4)), "store": {"1", "2"}, "month": spell(numbers(1, 7)),
			"n": spell(numbers(1, 99)), "name": names, "title": titles,
		},
		questions: []asker{
			city, address, film, actor,
			&question[int64]{
				name: "customer", table: "customer", columns: []string{"customer_id"}, keys: customers, inner: address, innerKey: "address_id",
			},
			&question[string]{name: "customers by name", table: "customer", columns: []string{"last_name"}, keys: names, many: true, guarded: true},
			&question[string]{name: "actors by name", table: "actor", columns: []string{"last_name"}, keys: names, many: true},
			&question[string]{name: "films by title", table: "film", columns: []string{"title"}, keys: titles, many: true},
			&question[pair[int64, int64]]{
				name: "role", table: "film_actor", columns: []string{"actor_id", "film_id"}, keys: pairs(actors, films), many: true, guarded: true,
			},
			&question[int64]{name: "cast", table: "film_actor", columns: []string{"film_id"}, keys: films, many: true, inner: actor, innerKey: "actor_id"},
			&question[int64]{
				name: "categories", table: "film_category", columns: []string{"film_id"}, keys: films, many: true,
				more: ", c.name", join: "JOIN category c ON c.category_id = t.category_id",
				depends: func(row) []cache.Dependency { return []cache.Dependency{cache.Table("category")} },
			},
			&question[pair[int64, int64]]{
				name: "stock", table: "inventory", columns: []string{"store_id", "film_id"}, keys: pairs(numbers(1, 2), films), many: true,
			},
			&question[int64]{name: "rental", table: "rental", columns: []string{"rental_id"}, keys: rentals, many: true},
			&question[int64]{name: "rentals by copy", table: "rental", columns: []string{"inventory_id"}, keys: copies, many: true},
			&question[int64]{name: "payments", table: "payment", columns: []string{"customer_id"}, keys: customers[3:], many: true},
		},
	})
}
