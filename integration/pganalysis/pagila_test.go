package pganalysis

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestViewsAndPartitionsOfPagilaAreUnderstood(t *testing.T) {
	t.Parallel()
	data := os.Getenv("FRESHET_TESTDATA")
	if data == "" {
		t.Skip("FRESHET_TESTDATA is not set")
	}
	zipped, err := os.ReadFile(filepath.Join(data, "schemas", "pagila-schema.sql.gz"))
	must(t, err)
	unzipped, err := gzip.NewReader(bytes.NewReader(zipped))
	must(t, err)
	script, err := io.ReadAll(unzipped)
	must(t, err)

	r := newRig(t, string(script))
	r.expectReads(t, [][2]string{
		{`SELECT * FROM customer_list WHERE id = $1`, `address city country customer(customer_id)`},
		{`SELECT * FROM sales_by_film_category`, `category film film_category inventory payment rental`},
		{`SELECT title FROM film JOIN film_actor USING (film_id) WHERE film_id = $1 AND rating = 'PG'`, `film(film_id) film_actor(film_id)`},
		{`SELECT * FROM payment_p2022_03 WHERE payment_id = $1`, `payment(payment_id)`},
	})
	r.expectReasons(t, [][2]string{
		{`SELECT * FROM film_list`, "_group_concat"},
		{`SELECT * FROM film_in_stock(1, 1)`, "film_in_stock"},
		{`SELECT * FROM rental_by_category`, "materialized view"},
	})
}
