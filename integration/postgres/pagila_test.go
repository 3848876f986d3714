package postgres

import (
	"testing"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/integration/internal/samples"
)

func TestEveryTableOfPagilaIsWatched(t *testing.T) {
	r := watch(t, newDatabase(t, samples.Script(t, "pagila-schema"), "RESET ALL"))
	if got := len(r.Catalog().Tables); got != 15 {
		t.Errorf("watching %d tables, want 15", got)
	}
	if year := r.Catalog().Column(r.table("film"), "release_year"); year.Kind != binlog.KindNumber {
		t.Errorf("a domain over integer has the kind %q", year.Kind)
	}
	r.exec("SET session_replication_role = replica", // no foreign keys
		"INSERT INTO payment VALUES (1, 2, 3, 4, 9.99, '2022-03-04 05:06:07+00')")
	r.expect("insert payment (customer_id=2 payment_date=2022-03-04T05:06:07Z payment_id=1 staff_id=3)")
}
