package middleware

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"testing"

	"gorm.io/gorm"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A library is what a bookshop does through sqlc, sqlx or GORM. Every read and
// write concerns one author, and that author's books.
type library struct {
	reads  []read
	writes []write
}

type read struct {
	name string
	fate fate
	do   func(ctx context.Context, author int64) (any, error)
}

// A write is given a number that no other is, for new keys and values.
type write struct {
	name string
	do   func(ctx context.Context, author, fresh int64) error
}

func TestLibrariesMatchTheBareDriverOnPostgreSQL(t *testing.T) {
	s := newSite(t, servers.Postgres)
	openBookshop(t, s, "ALTER TABLE authors REPLICA IDENTITY FULL", "ALTER TABLE books REPLICA IDENTITY FULL")
	r := newLibraryRun(t, s)
	r.add("pgx", layer(s.openPgx(t), pgxLibrary))
	r.run()
	expectAutoMigrateToShow(t, s)
}

func TestLibrariesMatchTheBareDriverOnMariaDB(t *testing.T) {
	s := newSite(t, servers.MariaDB)
	openBookshop(t, s)
	newLibraryRun(t, s).run()
	expectAutoMigrateToShow(t, s)
}

func openBookshop(t *testing.T, s *site, settings ...string) {
	must(t, openGORM(t, s.Kind(), s.DB(), false).AutoMigrate(&author{}, &book{}))
	servers.Exec(t, s.DB(), append(settings,
		"INSERT INTO authors (id, name, bio, joined) VALUES (1, 'Ann', 'Poet', '2024-01-10 12:00:00.5'), (2, 'Zoë', NULL, '2024-02-10'), (900, 'Aside', NULL, '2020-01-01')",
		"INSERT INTO books (id, author_id, title, price, cover) VALUES (1, 1, 'Rivers', 9.5, 'x'), (2, 2, 'Rain', 12, NULL), (900, 900, 'Aside', 1, '')")...)
	s.follow(t)
}

type libraryRun struct {
	*judge
	libraries []pair[library] // one for each subject
	fresh     int64
}

// newLibraryRun has the libraries that both servers have. Each gets a handle of its own.
func newLibraryRun(t *testing.T, s *site) *libraryRun {
	r := &libraryRun{judge: newJudge(t, s), fresh: 1000}
	r.add("sqlx", layer(s.openSQL(t), func(db *sql.DB) library { return sqlxLibrary(t, s.Kind(), db) }))
	for _, prepared := range []bool{false, true} {
		suffix := map[bool]string{true: ", prepared"}[prepared]
		r.add("sqlc"+suffix, layer(s.openSQL(t), func(db *sql.DB) library { return sqlcLibrary(t, s.Kind(), db, prepared) }))
		r.add("GORM"+suffix, layer(s.openSQL(t), func(db *sql.DB) library { return gormLibrary(openGORM(t, s.Kind(), db, prepared)) }))
	}
	return r
}

var readsBookshop = regexp.MustCompile("(?s)^(--[^\n]*\n)?SELECT .*FROM [\"`]?(authors|books)")

func (r *libraryRun) add(name string, l pair[library]) {
	s, ctx := &subject{name: name, spy: l.spy}, r.t.Context()
	for i, read := range l.wrapped.reads {
		for id := int64(1); id <= 2; id++ {
			s.probes = append(s.probes, &probe{
				name: fmt.Sprintf("%s(%d)", read.name, id), fate: read.fate, sends: readsBookshop.MatchString,
				bare:    func() (string, error) { return render(l.bare.reads[i].do(ctx, id)) },
				wrapped: func() (string, error) { return render(read.do(ctx, id)) },
			})
		}
	}
	r.subjects, r.libraries = append(r.subjects, s), append(r.libraries, l)
}

// render makes an absence part of the answer, in the library's own words.
func render(value any, err error) (string, error) {
	if errors.Is(err, sql.ErrNoRows) || errors.Is(err, gorm.ErrRecordNotFound) {
		return fmt.Sprintf("%T: %v", err, err), nil
	}
	text, encodingErr := json.Marshal(value)
	return string(text), errors.Join(err, encodingErr)
}

// run makes each library's writes in their order, which removes an author and then
// brings it back. The first is also made to other rows, and behind the middleware's back.
func (r *libraryRun) run() {
	r.compare("the start", nil)
	for range *passes {
		for i, l := range r.libraries {
			r.compareAside(r.write(l.wrapped.writes[0], 900), r.subjects[i])
			id := 1 + r.random.Int64N(2)
			for k := range l.wrapped.writes {
				r.compare(r.write(l.wrapped.writes[k], id), r.subjects[i])
			}
			r.compare(r.write(l.bare.writes[0], 3-id)+" through the bare driver", nil)
		}
	}
	r.expectChanges()
}

func (r *libraryRun) write(w write, id int64) (description string) {
	r.fresh++
	description = fmt.Sprintf("%s(%d)", w.name, id)
	if err := w.do(r.t.Context(), id, r.fresh); err != nil {
		r.t.Errorf("%s: %v", description, err)
	}
	return description
}

func errorOf[T any](_ T, err error) error { return err }
