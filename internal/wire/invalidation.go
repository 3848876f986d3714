package wire

import (
	"encoding/hex"

	"github.com/go-faster/jx"

	"github.com/freshet-cache/freshet/internal/canon"
	"github.com/freshet-cache/freshet/internal/fleet"
)

func writeInvalidation(w *jx.Writer, inv fleet.Invalidation) {
	switch {
	case inv.Table != "":
		w.RawStr(`{"table":`)
		w.Str(inv.Table)
		w.RawStr(`,"where":{`)
		for i, column := range inv.Columns {
			if i > 0 {
				w.Comma()
			}
			w.FieldStart(column)
			writeArg(w, inv.Args[i])
		}
		w.RawStr(`}}`)
	case inv.Cache != "":
		w.RawStr(`{"cache":`)
		w.Str(inv.Cache)
		w.RawStr(`,"key":[`)
		for i, part := range inv.Key {
			if i > 0 {
				w.Comma()
			}
			writeText(w, part)
		}
		w.RawStr(`]}`)
	default:
		w.RawStr(`{}`)
	}
}

// writeArg keeps the sort of value, on which equality depends: 42 is not "42" to every column.
func writeArg(w *jx.Writer, arg canon.Arg) {
	switch class, text := arg.Spell(); class {
	case canon.ClassNull:
		w.Null()
	case canon.ClassNumber:
		w.RawStr(text)
	case canon.ClassString:
		writeText(w, text)
	case canon.ClassBytes:
		writeTagged(w, "bytes", hex.EncodeToString([]byte(text)))
	case canon.ClassCoded:
		writeTagged(w, "id", hex.EncodeToString([]byte(text)))
	case canon.ClassID:
		writeTagged(w, "uuid", text)
	case canon.ClassTime:
		writeTagged(w, "time", text)
	case canon.ClassUnknown:
		w.RawStr(`{}`)
	}
}

func (d *Decoder) readInvalidation(in *jx.Decoder) (inv fleet.Invalidation, err error) {
	err = in.ObjBytes(func(in *jx.Decoder, member []byte) (err error) {
		switch string(member) {
		case "table":
			inv.Table, err = d.name(in)
		case "where":
			err = in.ObjBytes(func(in *jx.Decoder, column []byte) error {
				inv.Columns = append(inv.Columns, d.intern(column))
				arg, err := readArg(in)
				inv.Args = append(inv.Args, arg)
				return err
			})
		case "cache":
			inv.Cache, err = d.name(in)
		case "key":
			inv.Key, err = readList(in, 0, readText)
		default:
			err = in.Skip()
		}
		return err
	})
	if err == nil && inv.Table != "" && inv.Cache != "" {
		err = ErrUnreadable
	}
	return inv, err
}

var hexClasses = map[string]canon.Class{"hex": canon.ClassString, "bytes": canon.ClassBytes, "id": canon.ClassCoded}

func readArg(in *jx.Decoder) (canon.Arg, error) {
	switch in.Next() {
	case jx.Null:
		return canon.ArgOf(nil), in.Null()
	case jx.Bool:
		value, err := in.Bool()
		return canon.ArgOf(value), err
	case jx.Number:
		number, err := in.Num()
		return canon.Respell(canon.ClassNumber, string(number)), err
	case jx.String:
		text, err := in.Str()
		return canon.ArgOf(text), err
	default:
	}
	tag, text, err := readTagged(in)
	switch class, isHex := hexClasses[tag]; {
	case err != nil:
		return canon.Arg{}, err
	case isHex:
		text, err = unhex(text)
		return canon.Respell(class, text), err
	case tag == "uuid":
		return canon.Respell(canon.ClassID, text), nil
	case tag == "time":
		return canon.Respell(canon.ClassTime, text), nil
	default:
		return canon.Arg{}, nil
	}
}
