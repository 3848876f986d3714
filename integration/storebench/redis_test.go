package storebench

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
)

const patience = time.Minute

// withLog makes Redis keep a log as a roomy store does.
var withLog = []string{"appendonly yes", "appendfsync everysec", "auto-aof-rewrite-percentage 0"}

// info returns one field of INFO.
func info(b *testing.B, client *redis.Client, section, field string) string {
	all, err := client.Info(b.Context(), section).Result()
	must(b, err)
	return infoField(b, all, field)
}

func infoField(b *testing.B, all, field string) string {
	_, rest, found := strings.Cut(all, "\n"+field+":")
	if !found {
		b.Fatalf("INFO lacks %s", field)
	}
	value, _, _ := strings.Cut(rest, "\r")
	return value
}

func awaitInfo(b *testing.B, client *redis.Client, section, field, want string) {
	for began := time.Now(); info(b, client, section, field) != want; time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > patience {
			b.Fatalf("%s is not %s after %v", field, want, patience)
		}
	}
}

func parseFloat(b *testing.B, text string) float64 {
	n, err := strconv.ParseFloat(text, 64)
	must(b, err)
	return n
}
