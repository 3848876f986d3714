package cli

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// Parsed returns a Flag's Set that stores what parse makes of the value. The empty
// value, with which a flag overrides its variable, leaves the default.
func Parsed[T any](to *T, parse func(string) (T, error)) func(string) error {
	return func(value string) (err error) {
		if value != "" {
			*to, err = parse(value)
		}
		return err
	}
}

// Text takes any value.
func Text(to *string) func(string) error {
	return Parsed(to, func(value string) (string, error) { return value, nil })
}

// Choice takes one of the keys of choices.
func Choice[T any](to *T, choices map[string]T) func(string) error {
	return Parsed(to, func(value string) (T, error) {
		choice, ok := choices[value]
		if !ok {
			return choice, errors.New("expected " + strings.Join(slices.Sorted(maps.Keys(choices)), " or "))
		}
		return choice, nil
	})
}

// Switch takes true or false.
func Switch(to *bool) func(string) error {
	return Choice(to, map[string]bool{"true": true, "false": false})
}

// Number takes a whole number from 1 to most.
func Number(to *int, most int) func(string) error {
	return Parsed(to, func(value string) (int, error) {
		n, err := strconv.Atoi(value)
		if err != nil || n < 1 || n > most {
			return 0, fmt.Errorf("expected a number from 1 to %d", most)
		}
		return n, nil
	})
}

// Duration takes a length of time from least to most.
func Duration(to *time.Duration, least, most time.Duration) func(string) error {
	return Parsed(to, func(value string) (time.Duration, error) {
		d, err := time.ParseDuration(value)
		if err != nil || d < least || d > most {
			return 0, fmt.Errorf("expected a time with its unit, as in 30s, from %v to %.0fh", least, most.Hours())
		}
		return d, nil
	})
}

// Size takes a number of bytes, with or without a unit.
func Size(to *int64, least uint64) func(string) error {
	return Parsed(to, func(value string) (int64, error) {
		n, err := humanize.ParseBytes(value)
		if err != nil || n < least || n > math.MaxInt64 {
			return 0, fmt.Errorf("expected a size such as 256MiB or 2GB, of at least %s", humanize.IBytes(least))
		}
		return int64(n), nil
	})
}
