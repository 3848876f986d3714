package valuecodec

import (
	"crypto/sha256"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// formatVersion must change with any change to the bytes written for a type.
const formatVersion = 1

// opaquePackages hold structs whose private fields change between releases
// while their meaning does not. Those fields are left out of a shape.
var opaquePackages = []string{
	"time", "math/big", "net/netip", "net/url", "regexp", "reflect", "sync", "unique",
	"google.golang.org/protobuf/internal/impl",
}

// Fingerprint identifies the shape of any type: the names and kinds of it and of
// all that it holds, and the names, order and tags of their fields, exported or
// not. It is the same in every process and on every platform. It cannot see a
// change in what a method does, or in what an interface holds.
func Fingerprint(t reflect.Type) string {
	s := shape{seen: map[reflect.Type]int{}}
	if t != nil {
		s.describe(t)
	}
	return digest(s.String())
}

func digest(description string) string {
	sum := sha256.Sum256([]byte(description))
	return fmt.Sprintf("v%d-%x", formatVersion, sum[:12])
}

type shape struct {
	strings.Builder
	seen map[reflect.Type]int
}

func (s *shape) describe(t reflect.Type) {
	if n, ok := s.seen[t]; ok {
		fmt.Fprintf(s, "#%d;", n)
		return
	}
	s.seen[t] = len(s.seen)
	fmt.Fprintf(s, "%q %q %s(", t.PkgPath(), t.Name(), t.Kind())
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Chan:
		s.describe(t.Elem())
	case reflect.Array:
		fmt.Fprintf(s, "%d ", t.Len())
		s.describe(t.Elem())
	case reflect.Map:
		s.describe(t.Key())
		s.describe(t.Elem())
	case reflect.Func, reflect.Interface:
		s.WriteString(t.String())
	case reflect.Struct:
		for f := range t.Fields() {
			if f.IsExported() || !slices.Contains(opaquePackages, f.PkgPath) {
				fmt.Fprintf(s, "%s %t %q ", f.Name, f.Anonymous, f.Tag)
				s.describe(f.Type)
			}
		}
	}
	s.WriteString(")")
}
