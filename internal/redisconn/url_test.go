package redisconn

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestURLsOfOtherClientsMeanTheSameHere(t *testing.T) {
	for _, c := range []struct{ url, want, login, sentinel string }{
		{"redis://", "redis://localhost:6379", ":", ":"},
		{"redis://:pw@h/", "redis://h:6379", ":pw", ":"},
		{"VALKEYS://u:p%2Fw@[::1]/3?skip_verify", "rediss://[::1]:6379/3", "u:p/w", ":"},
		{"redis://u:p@w,x@a:1,b,[::1]:3?addr=:4&addr=e", "redis://a:1,b:6379,[::1]:3,a:4,e:6379", "u:p@w,x", ":"},
		{"redis+cluster://a?protocol=2&client_cache=0&max_retries=0&dial_timeout=3", "redis://a:6379", ":", ":"},
		{"redis://u:pw@a:1/2?master_set=m&sentinel_password=s", "redis://a:1/2?master_set=m", "u:pw", ":s"},
		{"redis://s:sp@a:1?master_name=m&username=u&password=pw&db=4", "redis://a:1/4?master_set=m", "u:pw", "s:sp"},
		{"rediss+sentinel://u:pw@a,b/m/2", "rediss://a:26379,b:26379/2?master_set=m", "u:pw", ":"},
		{"redis-sentinel://u:pw@a/2?master_name=m", "redis://a:26379/2?master_set=m", "u:pw", ":"},
		{"unix://u:pw@/run/r.sock?db=1", "unix:///run/r.sock", "u:pw", ":"},
	} {
		config, err := Parse(c.url)
		if err != nil {
			t.Errorf("%s: %v", c.url, err)
			continue
		}
		o := config.option(nil)
		login, sentinel := o.Username+":"+o.Password, o.Sentinel.Username+":"+o.Sentinel.Password
		if config.String() != c.want || login != c.login || sentinel != c.sentinel {
			t.Errorf("%s: got %s as %s, and %s for the sentinels", c.url, config, login, sentinel)
		}
	}
}

func TestBadURLIsRefusedWithItsCause(t *testing.T) {
	for rawURL, want := range map[string]string{
		"h:6379":                               "write redis://",
		"http://h":                             "scheme",
		"redis://h:99999":                      "address 1",
		"redis://a,,b":                         "address 2",
		"redis://h/x":                          "database",
		"redis://h?db=-1":                      "db must",
		"redis://h?db=1&db=2":                  "repeated",
		"redis://h?replica_only=true":          `"replica_only" is unknown`,
		"redis://h?max_retries=3":              "max_retries can only",
		"redis://h?dial_timeout=0":             "positive",
		"redis://h?master_set=":                "empty",
		"redis://h?master_set=a&master_name=b": "give one",
		"redis://h?sentinel_password=x":        "master_set",
		"redis+sentinel://h":                   "NAME",
		"redis://h?ca_file=ca.pem":             "rediss://",
		"rediss://h?ca_file=doc.go":            "PEM",
		"rediss://h?ca_file=absent":            "ca_file",
		"rediss://h?cert_file=doc.go":          "give both",
		"unix://run/r.sock":                    "unix:///",
	} {
		if _, err := Parse(rawURL); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", rawURL, err, want)
		}
	}
}

func TestPasswordIsNeverShown(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		password := strings.Join(rapid.SliceOfN(rapid.SampledFrom(strings.Fields("QZ QZ 12 / ? # & ; @ % : , = [")), 1, 6).Draw(t, "parts"), "")
		if rapid.Bool().Draw(t, "encoded") {
			password = url.QueryEscape(password)
		}
		form := rapid.SampledFrom([]string{
			"redis://u:%s@h", "redis+sentinel://:%s@h/m", "redis://h?password=%s", "redis://h?master_set=m&sentinel_password=%s",
		}).Draw(t, "form")
		config, err := Parse(fmt.Sprintf(form, password))
		if err == nil && strings.Contains(form, "@") && strings.Contains(password, "@") && strings.ContainsAny(password, "/?") {
			t.Skip("it is a well-formed URL with another host")
		}
		if shown := fmt.Sprintf("%v %v %#v %+v", err, config, config, struct{ c Config }{config}); strings.Contains(shown, "QZ") {
			t.Fatal(shown)
		}
	})
}

func TestAnnouncedAddressIsVerifiedByTheNameInTheURL(t *testing.T) {
	config, _ := Parse("rediss://cache.test,127.0.0.2")
	for addr, want := range map[string]string{"127.0.0.2:6379": "127.0.0.2", "127.0.0.3:6379": "cache.test", "node.test:1": "node.test"} {
		if got := config.serverName(addr); got != want {
			t.Errorf("%s: got %s, want %s", addr, got, want)
		}
	}
}
