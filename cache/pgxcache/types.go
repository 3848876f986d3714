package pgxcache

import (
	"hash/maphash"
	"reflect"
	"slices"
	"sync"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// types are what was registered on a connection. A pgtype.Map and its codecs
// serve one goroutine at a time, so every open result gets a copy of its own.
type types struct {
	signature uint64
	model     *pgtype.Map     // only ever copied
	uncopied  map[uint32]bool // the OIDs whose codecs are missing from model
	decoders  sync.Pool
}

// A decoder is the memory that one open result works in.
type decoder struct {
	types  *pgtype.Map
	buffer []byte
	values [][]byte
	plans  []scanPlan
}

type scanPlan struct {
	pgtype.ScanPlan
	target reflect.Type
}

func typesOf(m *pgtype.Map) *types {
	t := &types{signature: signatureOf(m)}
	t.model, t.uncopied = copyMap(m)
	return t
}

func (t *types) newMap() *pgtype.Map {
	m, _ := copyMap(t.model)
	return m
}

func (t *types) decoder() *decoder {
	if d, ok := t.decoders.Get().(*decoder); ok {
		return d
	}
	return &decoder{types: t.newMap(), values: [][]byte{}} // pgx has no nil for a row without columns.
}

// canDecode reports whether a copy reads these columns as the connection does.
func (t *types) canDecode(fields []pgconn.FieldDescription) bool {
	return len(t.uncopied) == 0 || !slices.ContainsFunc(fields, func(f pgconn.FieldDescription) bool {
		// A record can hold any type, and the destination chooses the codec of an unknown one.
		_, known := t.model.TypeForOID(f.DataTypeOID)
		return !known || t.uncopied[f.DataTypeOID] || f.DataTypeOID == pgtype.RecordOID || f.DataTypeOID == pgtype.RecordArrayOID
	})
}

var signatureSeed = maphash.MakeSeed()

// signatureOf is the same for maps that one AfterConnect hook has filled.
func signatureOf(m *pgtype.Map) uint64 {
	type registration struct {
		oid    uint32
		name   string
		goType reflect.Type
	}
	sum := maphash.Comparable(signatureSeed, [2]int{len(m.TryWrapScanPlanFuncs), len(m.TryWrapEncodePlanFuncs)})
	for oid, t := range registeredTypes.of(m) {
		sum += maphash.Comparable(signatureSeed, registration{oid: oid, name: t.Name, goType: reflect.TypeOf(t.Codec)})
	}
	for goType, name := range defaultTypeNames.of(m) {
		sum += maphash.Comparable(signatureSeed, registration{name: name, goType: goType})
	}
	return sum
}

func copyMap(m *pgtype.Map) (_ *pgtype.Map, uncopied map[uint32]bool) {
	twin, uncopied := pgtype.NewMap(), make(map[uint32]bool)
	twin.TryWrapScanPlanFuncs = slices.Clone(m.TryWrapScanPlanFuncs)
	twin.TryWrapEncodePlanFuncs = slices.Clone(m.TryWrapEncodePlanFuncs)
	for oid, t := range registeredTypes.of(m) {
		if detach(reflect.ValueOf(&t).Elem(), maxCodecDepth) {
			twin.RegisterType(t)
		} else {
			uncopied[oid] = true
		}
	}
	for goType, name := range defaultTypeNames.of(m) {
		if goType != nil {
			twin.RegisterDefaultPgType(reflect.Zero(goType).Interface(), name)
		}
	}
	return twin, uncopied
}
