package mirror

import (
	"fmt"
	"math"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/journal"
	"github.com/freshet-cache/freshet/internal/shared"
)

// version must also change with the canonical forms, since IDs and marks are made of them.
const version = 1

// A record is a sequence of steps, whose fields apply in this order.
type step struct {
	Time     int64           `cbor:"1,keyasint,omitempty"` // in Unix milliseconds
	Catalog  *catalog        `cbor:"2,keyasint,omitempty"`
	Caches   []Description   `cbor:"3,keyasint,omitempty"`
	Cleared  []string        `cbor:"4,keyasint,omitempty"`
	Dropped  []shape         `cbor:"5,keyasint,omitempty"`
	Deleted  []deletion      `cbor:"6,keyasint,omitempty"`
	Position binlog.Position `cbor:"7,keyasint,omitempty"`
	Put      *put            `cbor:"8,keyasint,omitempty"`
}

// endsEntries reports whether losing s could bring an entry back.
func (s *step) endsEntries() bool { return len(s.Cleared)+len(s.Dropped)+len(s.Deleted) > 0 }

// A Description is all that decides what a cache's saved entries mean.
type Description struct {
	_    struct{} `cbor:",toarray"`
	Name string
	// FleetName is what other services call the cache in their invalidations.
	FleetName string
	Table     string
	Columns   []string
	KeyLayout []string // from keyform.Layout
	// Fingerprint stands for the types of key and value, and whatever else must agree.
	Fingerprint string
}

// IsLike reports whether nothing but their names tells two caches apart.
func (d Description) IsLike(other Description) bool {
	return d.FleetName == other.FleetName && d.Table == other.Table && slices.Equal(d.Columns, other.Columns) &&
		slices.Equal(d.KeyLayout, other.KeyLayout) && d.Fingerprint == other.Fingerprint
}

type deletion struct {
	_     struct{} `cbor:",toarray"`
	Cache string
	IDs   []ID
}

type put struct {
	_       struct{} `cbor:",toarray"`
	Cache   string
	Shapes  []shape
	Entries []entry

	numbers map[*shared.Shape]uint32 // places in Shapes
	bytes   int                      // roughly
}

type entry struct {
	_            struct{} `cbor:",toarray"`
	ID           ID
	Expires      int64 // in Unix milliseconds; zero for never
	Value        []byte
	Dependencies []dependency
}

type dependency struct {
	_     struct{} `cbor:",toarray"`
	Shape uint32
	Marks shared.Marks
}

func (p *put) add(id ID, e Entry) {
	saved := entry{ID: id, Value: e.Value}
	if !e.Expires.IsZero() {
		saved.Expires = e.Expires.UnixMilli()
	}
	var targets track.Set // a guard may name a table twice, which would add up over restarts
	for _, target := range e.Targets {
		targets.Add(target)
	}
	for _, target := range targets.Targets() {
		d := target.Dependency()
		number, known := p.numbers[d.Shape]
		if !known {
			number = uint32(len(p.Shapes))
			p.Shapes, p.numbers[d.Shape] = append(p.Shapes, shapeOf(d.Shape)), number
		}
		saved.Dependencies = append(saved.Dependencies, dependency{Shape: number, Marks: d.Marks})
	}
	p.Entries = append(p.Entries, saved)
	p.bytes += len(id) + len(e.Value) + 24*len(saved.Dependencies) + 80
}

type shape struct {
	_                    struct{} `cbor:",toarray"`
	Schema, Table, Cache string
	Columns              []string
}

func shapeOf(s *shared.Shape) shape {
	return shape{Schema: s.Source.Table.Schema, Table: s.Source.Table.Name, Cache: s.Source.Cache, Columns: s.Columns}
}

func (s shape) shared() *shared.Shape {
	return shared.NewShape(shared.Source{Table: binlog.TableName{Schema: s.Schema, Name: s.Table}, Cache: s.Cache}, s.Columns)
}

var (
	errUnreadable = fmt.Errorf("a record is %w", journal.ErrDamaged)

	// Only options out of range make these fail. Keys and names need not be UTF-8.
	encoding, _ = cbor.EncOptions{String: cbor.StringToByteString, NilContainers: cbor.NilContainerAsEmpty}.EncMode()
	decoding, _ = cbor.DecOptions{
		ByteStringToString: cbor.ByteStringToStringAllowed,
		ExtraReturnErrors:  cbor.ExtraDecErrorUnknownField,
		MaxArrayElements:   math.MaxInt32,
		IndefLength:        cbor.IndefLengthForbidden,
		TagsMd:             cbor.TagsForbidden,
	}.DecMode()
)

func (s *step) encode() []byte {
	data, _ := encoding.Marshal(s) // it holds only integers, strings and arrays
	return data
}

// eachStep leaves out the decoder's own words, which may quote row data.
func eachStep(record []byte, use func(*step) error) (err error) {
	for len(record) > 0 {
		var s step
		if record, err = decoding.UnmarshalFirst(record, &s); err != nil {
			return errUnreadable
		}
		if err := use(&s); err != nil {
			return err
		}
	}
	return nil
}
