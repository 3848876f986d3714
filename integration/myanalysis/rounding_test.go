package myanalysis

import "testing"

func TestResultOutlivesNoChangeToARowThatTheServerFoundByRounding(t *testing.T) {
	t.Parallel()
	r := newRig(t, shared.Get(t).NewDatabase(t),
		"CREATE TABLE items (id int PRIMARY KEY, size int, price decimal(6, 2), exact decimal(7, 3), n int, KEY (size), KEY (price), KEY (exact))",
		"INSERT INTO items VALUES (1, 2, 1.5, NULL, 0), (2, NULL, NULL, 1.501, 0)",
		"INSERT INTO items (id) SELECT seq FROM seq_10_to_200")
	db := r.open(t, nil)
	for want := range 2 {
		for text, args := range map[string][]any{
			"SELECT n FROM items WHERE price = ?":                                             {"1.501"},
			"SELECT n FROM items WHERE price = 1.499":                                         nil,
			"SELECT n FROM items WHERE size = ?":                                              {"16e-1"},
			"SELECT n FROM items WHERE size = ? LIMIT 1":                                      {[]byte("2.4")},
			"SELECT b.n FROM items a JOIN items b ON b.price = a.exact WHERE a.exact = 1.501": nil,
		} {
			var got int
			if err := db.QueryRowContext(t.Context(), text, args...).Scan(&got); err != nil || got != want {
				t.Errorf("%s gave %d, %v; want %d", text, got, err, want)
			}
		}
		r.alter(t, "UPDATE items SET n = 1 WHERE id = 1")
	}
}
