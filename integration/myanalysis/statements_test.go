package myanalysis

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/samples"
)

func readFile(t *testing.T, name string) string {
	content, err := os.ReadFile(filepath.Join("testdata", name))
	must(t, err)
	return strings.TrimSpace(string(content))
}

func TestStatementsAreExplained(t *testing.T) {
	t.Parallel()
	r := newRig(t, shared.Get(t).NewDatabase(t), strings.Split(readFile(t, "schema.sql"), ";\n")...)
	db := r.open(t, nil)
	for line := range strings.Lines(readFile(t, "statements.txt")) {
		text, want, ok := strings.Cut(strings.TrimSpace(line), " => ")
		if !ok || strings.HasPrefix(text, "#") {
			continue
		}
		expect(t, db, text, want)
		if strings.HasPrefix(want, "not: ") {
			continue
		}
		// A case that the server refuses would show nothing.
		if stmt, err := r.DB.PrepareContext(t.Context(), text); err != nil {
			t.Errorf("%s: %v", text, err)
		} else {
			must(t, stmt.Close())
		}
	}
}

func TestSakilasViewsAreCached(t *testing.T) {
	t.Parallel()
	script := samples.Script(t, "sakila-schema")
	d := shared.Get(t).NewDatabase(t)
	definitions := regexp.MustCompile(`(?m)^CREATE (TABLE|VIEW|DEFINER=\S+ SQL SECURITY INVOKER VIEW) [^;]*('; '[^;]*)*;$`).
		FindAllString(strings.ReplaceAll(script, "sakila.", d.Name+"."), -1)
	db := newRig(t, d, append([]string{"SET foreign_key_checks = 0"}, definitions...)...).open(t, nil)

	for text, want := range map[string]string{
		"actor_info WHERE actor_id = ?":            "actor(actor_id) category film film_actor(actor_id) film_category",
		"customer_list WHERE ID = ?":               "address city country customer(customer_id)",
		"staff_list WHERE SID = ?":                 "address city country staff(store_id)",
		"film_list WHERE FID = ?":                  "actor category film(film_id) film_actor(film_id) film_category",
		"nicer_but_slower_film_list":               "actor category film film_actor film_category",
		"sales_by_store":                           "address city country inventory payment rental staff store",
		"sales_by_film_category WHERE category= ?": "category film film_category inventory payment rental",
	} {
		expect(t, db, "SELECT * FROM "+text, want)
	}
}
