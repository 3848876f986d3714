package main

import (
	"database/sql"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
)

func TestShop(t *testing.T) {
	t.Parallel()
	r := newRig(t)

	t.Run("ASecondReadIsAHit", func(t *testing.T) {
		ctx, queries := withMeter(t.Context(), 0)
		for range 2 {
			_, err := r.products.Get(ctx, 700)
			must(t, err)
		}
		if n, _ := queries.read(); n != 1 {
			t.Errorf("%d queries, want 1", n)
		}
	})

	t.Run("TheGuardHidesNoNewProduct", func(t *testing.T) {
		eventually(t, "the guard", func() bool { return r.products.Stats().Guard.Trusted })
		r.expectStatus(t, 404, "GET", "/api/products/5000", "")
		r.write(t, "INSERT INTO shop_products VALUES (5000, 'Sieve', 250)")
		if got := call[product](t, r, "GET", "/api/products/5000"); got != (product{5000, "Sieve", 250}) {
			t.Errorf("got %+v", got)
		}
	})

	t.Run("AnAccountFollowsEachTableOfItsJoin", func(t *testing.T) {
		const path = "/api/customers/500/orders"
		r.expectStatus(t, 404, "GET", path, "")
		for _, step := range []struct{ write, want string }{
			{"INSERT INTO shop_customers VALUES (500, 'A')", "{500 A []}"},
			{"UPDATE shop_customers SET name = 'B' WHERE id = 500", "{500 B []}"},
			{"INSERT INTO shop_orders VALUES (9000, 500, 6000, 2)", "{500 B [{9000 6000  2}]}"},
			{"INSERT INTO shop_products VALUES (6000, 'Jug', 1)", "{500 B [{9000 6000 Jug 2}]}"},
			{"UPDATE shop_products SET name = 'Jar' WHERE id = 6000", "{500 B [{9000 6000 Jar 2}]}"},
			{"UPDATE shop_orders SET customer_id = 2 WHERE id = 9000", "{500 B []}"},
		} {
			r.write(t, step.write)
			if got := fmt.Sprint(call[account](t, r, "GET", path)); got != step.want {
				t.Errorf("after %s: got %s, want %s", step.write, got, step.want)
			}
		}
	})

	t.Run("ConcurrentBuyersEachSeeTheirOwnOrderInTheRanking", func(t *testing.T) {
		var buyers sync.WaitGroup
		for id := int64(7001); id <= 7004; id++ {
			r.write(t, "INSERT INTO shop_products VALUES (?, 'Cup', 1)", id)
			buyers.Go(func() {
				for sold := int64(1); sold <= 3; sold++ {
					r.expectStatus(t, 201, "POST", "/api/customers/3/orders", fmt.Sprintf(`{"product_id": %d, "quantity": 1}`, id))
					if got, err := r.ranking.of(t.Context(), id); err != nil || got.Sold != sold {
						t.Errorf("got %+v, %v; want %d sold", got, err, sold)
					}
				}
			})
		}
		buyers.Wait()
		if got := call[account](t, r, "GET", "/api/customers/3/orders"); len(got.Orders) != ordersShown || got.Orders[0].ProductName != "Cup" {
			t.Errorf("got %+v", got)
		}
	})

	t.Run("BadInputIsRefused", func(t *testing.T) {
		for path, status := range map[string]int{
			"/api/products/0": 404, "/api/products/-1": 404, "/api/products/1.5": 400, "/api/products/1%20OR%201=1": 400,
			"/api/products/9223372036854775808": 400, "/api/customers/x/orders": 400, "/api/best-sellers/x": 400,
			"/api/best-sellers/99999": 404, "/api/demo/flood": 405, "/main.go": 404,
		} {
			r.expectStatus(t, status, "GET", path, "")
		}
		const good = `{"product_id": 1, "quantity": 1}`
		for body, status := range map[string]int{
			"": 400, "{": 400, `{"product_id": 1}`: 400, `{"product_id": 1, "quantity": 101}`: 400, `{"product_id": "1", "quantity": 1}`: 400,
			strings.Repeat(" ", maxBodyBytes) + good: 400, `{"product_id": 99999, "quantity": 1}`: 404, `{"quantity": 1}`: 404,
		} {
			r.expectStatus(t, status, "POST", "/api/customers/1/orders", body)
		}
		r.expectStatus(t, 404, "POST", "/api/customers/99999/orders", good)
	})

	t.Run("OtherSitesCannotPost", func(t *testing.T) {
		for _, path := range []string{"demo/visitors", "demo/change", "demo/stampede", "demo/flood", "demo/expire", "customers/1/orders"} {
			for name, disguise := range map[string]func(*http.Request){
				"cross-site":     func(q *http.Request) { q.Header.Set("Sec-Fetch-Site", "cross-site") },
				"another port":   func(q *http.Request) { q.Header.Set("Origin", "http://localhost:9999") },
				"a rebound name": func(q *http.Request) { q.Host = "other.example:8080"; q.Header.Set("Sec-Fetch-Site", "same-origin") },
			} {
				request := newRequest("POST", "/api/"+path, "")
				if disguise(request); r.serve(request).Code != http.StatusForbidden {
					t.Errorf("%s was not refused for %s", path, name)
				}
			}
		}
		for _, host := range []string{"localhost", "127.0.0.1:8080", "[::1]:8080", "shop1:8080"} {
			if isDomain(host) {
				t.Errorf("%s would be refused", host)
			}
		}
	})

	t.Run("TheRankingFollowsPlainSQL", func(t *testing.T) {
		for _, write := range []string{
			"INSERT INTO shop_orders (customer_id, product_id, quantity) VALUES (1, 900, 1000)",
			"UPDATE shop_orders SET product_id = 901 WHERE product_id = 900",
			"DELETE FROM shop_orders WHERE product_id IN (1, 901)",
			"DELETE FROM shop_orders WHERE product_id > 3",
			"DELETE FROM shop_orders",
		} {
			r.write(t, write)
			var got, want []standing
			must(t, r.db.query(t.Context(), func(rows *sql.Rows) error {
				want = append(want, standing{Rank: len(want) + 1})
				return rows.Scan(&want[len(want)-1].ProductID, &want[len(want)-1].Sold)
			}, "SELECT product_id, sum(quantity) FROM shop_orders GROUP BY 1 ORDER BY 2 DESC, CAST(product_id AS TEXT) DESC LIMIT 5"))
			for _, best := range call[[]bestSeller](t, r, "GET", "/api/best-sellers") {
				got = append(got, call[standing](t, r, "GET", fmt.Sprint("/api/best-sellers/", best.ID)))
			}
			if fmt.Sprint(got) != fmt.Sprint(want) {
				t.Errorf("after %s: got %v, want %v", write, got, want)
			}
		}
	})
}
