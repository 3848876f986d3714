package redisconn

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A setter stores one parameter. Its error does not quote the value.
type setter func(value string) error

func (p *parser) setters() map[string]setter {
	return map[string]setter{
		"addr":              func(v string) error { p.hosts = append(p.hosts, strings.Split(v, ",")...); return nil },
		"db":                func(v string) error { return setNumber(&p.db, v) },
		"master_set":        text(&p.masterName),
		"master_name":       text(&p.masterName),
		"username":          text(&p.login.user),
		"password":          func(v string) error { p.login.password = &v; return nil },
		"sentinel_username": text(&p.sentinel.user),
		"sentinel_password": func(v string) error { p.sentinel.password = &v; return nil },
		"client_name":       text(&p.clientName),
		"protocol":          func(v string) error { p.resp2 = v == "2"; return oneOf("2", "3")(v) },
		"dial_timeout":      duration(&p.dialTimeout),
		"read_timeout":      duration(&p.replyTimeout),
		"write_timeout":     duration(&p.replyTimeout),
		"client_cache":      oneOf("0"),
		"max_retries":       oneOf("0", "-1"),
		"ca_file":           text(&p.tlsSettings.caFile),
		"cert_file":         text(&p.tlsSettings.certFile),
		"key_file":          text(&p.tlsSettings.keyFile),
		"server_name":       text(&p.tlsSettings.serverName),
		"skip_verify":       flag(&p.tlsSettings.skipVerify),
	}
}

func (p *parser) readParameters(query url.Values, rawQuery string) error {
	if query.Has("master_set") && query.Has("master_name") {
		return errors.New("master_set and master_name mean the same; give one")
	}
	setters := p.setters()
	for _, name := range slices.Sorted(maps.Keys(query)) {
		set, known := setters[name]
		if !known {
			which := "parameter " + strconv.Quote(name)
			// The name may be the tail of a password that was not percent-encoded.
			if strings.Contains(rawQuery, "@") || strings.Contains(rawQuery, "password=") {
				which = "a parameter"
			}
			return fmt.Errorf("%s is unknown; the known ones are %s", which, strings.Join(slices.Sorted(maps.Keys(setters)), ", "))
		}
		if len(query[name]) > 1 && name != "addr" {
			return fmt.Errorf("parameter %s is repeated; give it once", name)
		}
		for _, value := range query[name] {
			if err := set(value); err != nil {
				return fmt.Errorf("parameter %s %w", name, err)
			}
		}
	}
	return nil
}

func text(field *string) setter {
	return func(value string) error {
		if *field = value; value == "" {
			return errors.New("is empty; give it a value or leave it out")
		}
		return nil
	}
}

func oneOf(allowed ...string) setter {
	return func(value string) error {
		if !slices.Contains(allowed, value) {
			return fmt.Errorf("can only be %s", strings.Join(allowed, " or "))
		}
		return nil
	}
}

// flag takes a bare name for true.
func flag(field *bool) setter {
	return func(value string) error {
		on, err := strconv.ParseBool(value)
		if err != nil && value != "" {
			return errors.New("must be true or false")
		}
		*field = on || value == ""
		return nil
	}
}

// duration takes a bare number for seconds, as go-redis does.
func duration(field *time.Duration) setter {
	return func(value string) (err error) {
		if _, err := strconv.Atoi(value); err == nil {
			value += "s"
		}
		if *field, err = time.ParseDuration(value); err != nil || *field <= 0 {
			return errors.New("must be a positive duration, such as 500ms")
		}
		return nil
	}
}

func setNumber(field *int, value string) (err error) {
	if *field, err = strconv.Atoi(value); err != nil || *field < 0 {
		return errors.New("must be a number from 0 up")
	}
	return nil
}
