package middleware

import (
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func TestQueriesMatchTheBareDriverOnPostgreSQL(t *testing.T) {
	differOnTracker(t, newSite(t, servers.Postgres), "postgres")
}

func TestQueriesMatchTheBareDriverOnMariaDB(t *testing.T) {
	differOnTracker(t, newSite(t, servers.MariaDB), "mariadb")
}

// differOnTracker uses the schema of an issue tracker, which needs no outside data.
func differOnTracker(t *testing.T, s *site, dialect string) {
	for _, l := range readLines(t, "tracker-schema-"+dialect, "tracker-rows") {
		servers.Exec(t, s.DB(), l.text)
	}
	s.follow(t, "teams", "users", "projects", "tasks", "members", "events", "audit", "secrets")
	day := func(month time.Month) time.Time { return time.Date(2024, month, 10, 0, 0, 0, 0, time.UTC) }
	differ(t, s, vocabulary{
		"team": {1, 2}, "user": {1, int32(2), int64(3)}, "project": {1, 2, uint8(3)}, "task": {1, 2, 3, 4}, "event": {1, 2, 3},
		"spare": {4, 5}, "usertext": {"1", "2", "03"}, "maybe": {nil, 1, 2}, "flag": {true, false},
		"users": {[]int64{1, 2}, []int32{3, 4}, []int{2, 3, 5}}, "names": {[]string{"Ann", "Bob"}, []string{"ann", "Zoë"}},
		"name":  {"Ann", "ann", "Bob", "Bob ", "Zoë", "ZOE"},
		"email": {"ann@example.com", "ANN@example.com", "bob@example.com", "Bob@Example.com"},
		"code":  {"a", "a ", "b", "B"}, "slug": {"api", "web"}, "role": {"owner", "guest"},
		"state": {"open", "doing", "done"}, "tag": {"bug", "ui"}, "price": {"1.5", "1.50", 2, 2.0, "3.25"},
		"token": {"a0000000-0000-4000-8000-000000000001", "A0000000-0000-4000-8000-000000000001", "a0000000-0000-4000-8000-000000000002"},
		"day":   {day(1), day(2), day(3)}, "bytes": {[]byte{1}, []byte{1, 0}, []byte{2}},
		"few": {1, 2, 3}, "n": {11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29},
	}, "tracker", "tracker-"+dialect)
}
