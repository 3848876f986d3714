package pganalysis

import (
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/samples"
)

func TestViewsAndPartitionsOfPagilaAreUnderstood(t *testing.T) {
	t.Parallel()
	r := newRig(t, samples.Script(t, "pagila-schema"))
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
