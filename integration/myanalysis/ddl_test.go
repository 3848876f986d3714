package myanalysis

import "testing"

func TestPlansFollowDDL(t *testing.T) {
	t.Parallel()
	const (
		byID       = "SELECT * FROM target WHERE id = ?"
		correlated = "SELECT 1 FROM a WHERE n = ? AND EXISTS (SELECT 1 FROM b WHERE b.id = n)"
		joined     = "SELECT 1 FROM a JOIN b ON b.id = a.id WHERE a.id = ?"
	)
	r := newRig(t, shared.Get(t).NewDatabase(t),
		"CREATE TABLE a (id INT PRIMARY KEY, n INT UNIQUE)", "CREATE TABLE b (id INT PRIMARY KEY)", "CREATE TABLE c (id INT PRIMARY KEY)")
	db := r.open(t, nil)
	for _, step := range []struct{ change, text, want string }{
		{"DO 0", byID, "not: does not exist"},
		{"CREATE VIEW inside AS SELECT id FROM a", "SELECT * FROM inside", "a"},
		{"CREATE VIEW target AS SELECT id FROM inside", byID, "a(id)"},
		{"ALTER VIEW inside AS SELECT n AS id FROM a", byID, "a(n)"},
		{"CREATE OR REPLACE VIEW inside AS SELECT id FROM b WHERE rand() > 0", byID, "not: RAND"},
		{"CREATE OR REPLACE VIEW inside AS SELECT id FROM b", byID, "b(id)"},
		{"RENAME TABLE target TO spare, c TO target, spare TO c", byID, "target(id)"},
		{"RENAME TABLE target TO spare, c TO target, spare TO c", byID, "b(id)"},
		{"DROP VIEW target", byID, "not: does not exist"},

		{"DO 0", correlated, "a(n) b(id)"},
		{"ALTER TABLE b ADD n INT", correlated, "a(n) b"},
		{"DO 0", joined, "a(id) b(id)"},
		{"ALTER TABLE b MODIFY id VARCHAR(10)", joined, "a(id) b"},
		{"ALTER TABLE b ENGINE=MEMORY", joined, "not: MEMORY"},
	} {
		r.alter(t, step.change)
		if expect(t, db, step.text, step.want); t.Failed() {
			t.Fatalf("after %s", step.change)
		}
	}
}
