package shop

import (
	"database/sql"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestTwoInstancesThatStartTogetherAgree(t *testing.T) {
	t.Parallel()
	for _, shared := range []*servers.Shared{&sharedPostgres, &sharedMariaDB} {
		t.Run(shared.Kind.String(), func(t *testing.T) {
			t.Parallel()
			db := shared.Get(t).NewDatabase(t)
			a, b := start(t, db.DSN), start(t, "", "-dsn", db.DSN)
			a.serving().awaitFeed(true)
			b.serving().awaitFeed(true)
			expectOrders(t, db.DB, 1000)
			expectAgreement(t, db.DB, a, b)

			start(t, db.DSN, "-seed").expectExit(0, "ready")
			expectOrders(t, db.DB, 1001)
			a.stop()
			b.stop()
		})
	}
}

func TestFleetWithSidecarAndRedis(t *testing.T) {
	t.Parallel()
	db, nats, redis := sharedMariaDB.Get(t).NewDatabase(t), servers.NewNATS(t), servers.NewRedis(t)
	start(t, db.DSN, "-seed").expectExit(0, "ready")
	cmd := exec.Command(filepath.Join(binaries, "freshet"), "run", "--tables", "shop_products,shop_customers,shop_orders",
		"--nats", nats.URL(), "--redis", redis.URL(), "--listen", "127.0.0.1:0")
	cmd.Env = []string{"FRESHET_SOURCE=" + db.DSN}
	sidecar := servers.StartProgram(t, cmd)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the sidecar printed:\n%s\nNATS printed:\n%s", sidecar.Log(), nats.Log())
		}
	})
	flags := []string{"-nats", nats.URL(), "-redis", redis.URL()}
	a, b := start(t, db.DSN, flags...), start(t, db.DSN, flags...)
	a.serving().awaitFeed(true)
	b.serving().awaitFeed(true)

	id := 0
	contract.Eventually(t, "one instance to use what the other loaded", func() bool {
		id = id%1000 + 1
		for _, s := range []*instance{a, b} {
			s.request("GET", fmt.Sprint("/api/products/", id), "", 200)
		}
		return get[stats](b, "/api/stats").SharedHits > 0
	})
	expectAgreement(t, db.DB, a, b)

	// Without a feed the old price lasts for MaxStaleness, and then every read loads.
	sidecar.Kill(t)
	get[stats](a, "/api/stats") // starts a probe of the lag
	a.press("change")
	a.awaitFeed(false)
	contract.Eventually(t, "the lag to grow", func() bool { return get[stats](a, "/api/stats").LagMS > 1000 })
	a.request("GET", "/healthz", "", 200)
	a.stop()
	b.stop()
}

func TestItOutlastsItsDatabase(t *testing.T) {
	t.Parallel()
	server := sharedPostgres.Get(t)
	db, proxy := server.NewDatabase(t), servers.NewProxy(t, server.Addr())
	s := start(t, db.DSNVia(proxy.Addr())).serving()

	proxy.Refuse()
	if text := s.request("GET", "/api/products/2", "", 500); strings.Contains(text, "127.0.0.1") {
		t.Errorf("the driver's error reached the caller: %s", text)
	}
	s.request("GET", "/healthz", "", 200)
	proxy.Restore()
	// pgx does not test a connection that was in use a moment ago, so each that was cut fails one query.
	contract.Eventually(t, "the product", func() bool {
		_, text := s.send("GET", "/api/products/2", "")
		return strings.Contains(text, "Speckled mug")
	})
	s.stop()
}

func TestSIGTERMEndsAStartThatHangs(t *testing.T) {
	t.Parallel()
	db := sharedPostgres.Get(t).NewDatabase(t)
	holder, err := db.DB.Conn(t.Context())
	must(t, err)
	defer holder.Close()
	_, err = holder.ExecContext(t.Context(), "SELECT pg_advisory_lock(hashtext('shop_seed'))")
	must(t, err)

	s := start(t, db.DSN)
	contract.Eventually(t, "the shop to wait for its turn to seed", func() (waits bool) {
		must(t, holder.QueryRowContext(t.Context(),
			"SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'").Scan(&waits))
		return waits
	})
	s.stop()
}

func TestTheAuditorMendsAWriteThatWasNotLogged(t *testing.T) {
	t.Parallel()
	db := sharedMariaDB.Get(t).NewDatabase(t)
	s := start(t, db.DSN).serving()
	contract.Eventually(t, "a hit", func() bool {
		s.request("GET", "/api/products/1", "", 200)
		return get[stats](s, "/api/stats").Hits > 0
	})
	servers.Exec(t, db.DB, "SET STATEMENT sql_log_bin = 0 FOR UPDATE shop_products SET name = 'Unlogged' WHERE id = 1")
	s.await("/api/products/1", "Unlogged")
	s.await("/api/stats", `"audit_mismatches":1`)
}

func expectOrders(t *testing.T, db *sql.DB, want int) {
	t.Helper()
	var got int
	if err := db.QueryRowContext(t.Context(), "SELECT count(*) FROM shop_orders").Scan(&got); err != nil || got != want {
		t.Errorf("%d orders, want %d: %v", got, want, err)
	}
}

// expectAgreement changes the data in every way, and leaves one more order.
func expectAgreement(t *testing.T, db *sql.DB, a, b *instance) {
	t.Helper()
	both := func(path, words string) {
		t.Helper()
		a.await(path, words)
		b.await(path, words)
	}
	const best, orders = "/api/best-sellers", "/api/customers/7/orders"
	both(best, `[{"id":1,`)
	both(orders, "Customer 7")
	both("/api/products/1", fmt.Sprintf(`"price_cents":%d}`, a.press("change").NewCents))

	b.request("GET", "/api/products/2000", "", 404)
	servers.Exec(t, db, "INSERT INTO shop_products VALUES (2000, 'Sieve', 250)",
		"INSERT INTO shop_orders (customer_id, product_id, quantity) VALUES (7, 2000, 900)")
	both(best, `[{"id":2000,"name":"Sieve","price_cents":250,"rank":1,"sold":900}`)
	b.request("POST", orders, `{"product_id": 2000, "quantity": 9}`, 201)
	both(best, `"sold":909`)
	both(orders, `"Sieve","quantity":9}`)
	servers.Exec(t, db, "UPDATE shop_products SET name = 'Colander' WHERE id = 2000")
	both(orders, "Colander")
	servers.Exec(t, db, "DELETE FROM shop_orders WHERE quantity = 900")
	both(best, `[{"id":1,`)

	// The invalidation comes back through a sidecar's stream, and may then drop the entry again.
	if got := a.press("stampede"); got.Requests != 1000 || got.Queries < 1 || got.Queries > 2 {
		t.Errorf("stampede: %+v", got)
	}
	if got := a.press("flood"); got.Requests != 5000 || got.Queries > 100 {
		t.Errorf("flood: %+v", got)
	}
	if got := a.press("expire"); got.Queries == 0 || got.PeakQueries > 8 {
		t.Errorf("expire: %+v", got)
	}
	for _, s := range []*instance{a, b} {
		if got := get[stats](s, "/api/stats"); got.Hits == 0 || got.Queries == 0 || got.AuditMismatches > 0 {
			t.Errorf("stats: %+v", got)
		}
	}
}
