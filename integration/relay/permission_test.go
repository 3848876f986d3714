package relay

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// documentedSubjects returns what docs/sidecar.md allows a user to publish and subscribe to.
func documentedSubjects(t *testing.T, user string) (publish, subscribe string) {
	page, err := os.ReadFile("../../docs/sidecar.md")
	must(t, err)
	row := regexp.MustCompile(`(?m)^\| ` + user + ` \| (.*) \| (.*) \|$`).FindStringSubmatch(string(page))
	if row == nil {
		t.Fatalf("the page has no row for %s", user)
	}
	list := func(cell string) string {
		subjects := strings.Join(regexp.MustCompile("`[^`]+`").FindAllString(cell, -1), ", ")
		return regexp.MustCompile(`([._])N\b`).ReplaceAllString(strings.ReplaceAll(subjects, "`", `"`), "${1}shop")
	}
	return list(row[1]), list(row[2])
}

// loggingIn returns a rig for each documented user, on one server.
func loggingIn(t *testing.T) (sidecar, service, alone rig) {
	t.Parallel()
	user := func(name, publish, subscribe string) string {
		return fmt.Sprintf("{user: %s, password: secret, permissions: {publish: [%s], subscribe: [%s]}}", name, publish, subscribe)
	}
	sidecarPublishes, sidecarSubscribes := documentedSubjects(t, "Sidecar, .*?")
	publishes, subscribes := documentedSubjects(t, "Service")
	more, _ := documentedSubjects(t, "Service without a sidecar")
	server := servers.NewNATS(t, "authorization {users: ["+user("sidecar", sidecarPublishes, sidecarSubscribes)+", "+
		user("service", publishes, subscribes)+", "+user("alone", publishes+", "+more, subscribes)+"]}")
	as := func(name string) rig {
		r := rigOn(t, server, "shop")
		r.url = "nats://" + name + ":secret@" + server.Addr()
		return r
	}
	return as("sidecar"), as("service"), as("alone")
}

func expectNoViolation(r rig) {
	if log := r.nats.Log(); strings.Contains(log, "Violation") {
		r.t.Errorf("the documented permissions are not enough:\n%s", log)
	}
}

func TestDocumentedPermissionsAreEnough(t *testing.T) {
	sidecar, services, _ := loggingIn(t)
	sidecar = sidecar.withDatabase()
	sidecar.lead()
	services.db = sidecar.db
	a, b := services.service(), services.service()
	ours, theirs := a.byID("users"), b.byID("users")
	sidecar.exec("INSERT INTO users VALUES (2, '')")
	ours.spread(1)
	theirs.expectDropped(1, 2)
	must(t, a.Close())
	expectNoViolation(sidecar)
}

func TestDocumentedPermissionsAreEnoughWithoutASidecar(t *testing.T) {
	_, _, services := loggingIn(t)
	a, b := services.service(), services.service()
	ours, theirs := a.byID("users"), b.byID("users")
	ours.spread(1)
	theirs.expectDropped(1)
	expectNoViolation(services)
}

func TestSidecarDoesNotAnswerABarrierIntoTheStream(t *testing.T) {
	r := newRig(t).withDatabase()
	r.lead()
	users := r.service().byID("users")
	b := r.connect()
	must(t, b.Conn.PublishRequest(b.Name.Barrier(), b.Name.Changes(), nil))
	_, err := b.Conn.RequestWithContext(bounded(t), b.Name.Barrier(), nil) // which is answered after the first
	must(t, err)
	users.expectDropped()
}
