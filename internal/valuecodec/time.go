package valuecodec

import (
	"errors"
	"reflect"
	"sync"
	"time"
)

// The kinds of zone. Only the last two are followed by a name and an offset.
const (
	zoneUTC = iota
	zoneLocal
	zoneFixed
	zoneNamed
)

var (
	timeType = reflect.TypeFor[time.Time]()

	errUnknownZone = errors.New("a time's zone is missing from this machine's zone database or has other rules there; " +
		"import time/tzdata, or convert the time to UTC")

	// zones maps a name to its *time.Location, as LoadLocation reads a file each time.
	zones sync.Map
)

// encodeTime stands in for Time.MarshalBinary, which reduces a zone to an offset.
func encodeTime(w *writer, v reflect.Value) error {
	t := *view[time.Time](v)
	kind := zoneKind(t)
	w.head(majorArray, timeItems(kind))
	w.int(t.Unix())
	w.int(int64(t.Nanosecond()))
	w.int(kind)
	if kind < zoneFixed {
		return nil
	}
	name := t.Location().String()
	_, offset := t.Zone()
	if kind == zoneNamed {
		if _, err := inNamedZone(t, name, offset); err != nil {
			return err
		}
	}
	err := w.string(name)
	w.int(int64(offset))
	return err
}

func timeItems(kind int64) uint64 {
	if kind < zoneFixed {
		return 3
	}
	return 5
}

func zoneKind(t time.Time) int64 {
	switch t.Location() {
	case time.UTC:
		return zoneUTC
	case time.Local:
		return zoneLocal
	}
	abbreviation, _ := t.Zone()
	if start, end := t.ZoneBounds(); start.IsZero() && end.IsZero() && abbreviation == t.Location().String() {
		return zoneFixed
	}
	return zoneNamed
}

func decodeTime(r *reader, v reflect.Value) error {
	items, ok := r.head(majorArray)
	if !ok || items < timeItems(zoneUTC) {
		return errDamaged
	}
	var numbers [3]int64
	for i := range numbers {
		if numbers[i], ok = r.int(); !ok {
			return errDamaged
		}
	}
	seconds, nanos, kind := numbers[0], numbers[1], numbers[2]
	if nanos < 0 || nanos >= int64(time.Second) || kind < zoneUTC || kind > zoneNamed || items != timeItems(kind) {
		return errDamaged
	}
	t, err := readZone(r, kind, time.Unix(seconds, nanos))
	*view[time.Time](v) = t
	return err
}

func readZone(r *reader, kind int64, t time.Time) (time.Time, error) {
	switch kind {
	case zoneUTC:
		return t.UTC(), nil
	case zoneLocal:
		return t, nil
	}
	name, ok := r.bytes()
	if !ok {
		return t, errDamaged
	}
	offset, ok := r.int()
	if !ok {
		return t, errDamaged
	}
	if kind == zoneFixed {
		return t.In(time.FixedZone(string(name), int(offset))), nil
	}
	return inNamedZone(t, string(name), int(offset))
}

// inNamedZone moves t to the named zone, provided that its clock reads the same there.
func inNamedZone(t time.Time, name string, offset int) (time.Time, error) {
	zone, ok := zones.Load(name)
	if !ok {
		loaded, err := time.LoadLocation(name)
		if err != nil {
			return t, errUnknownZone
		}
		zone, _ = zones.LoadOrStore(name, loaded)
	}
	t = t.In(zone.(*time.Location))
	if _, here := t.Zone(); here != offset {
		return t, errUnknownZone
	}
	return t, nil
}
