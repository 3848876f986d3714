package sqlcache

import (
	"errors"
	"net"
	"reflect"
	"slices"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// troubleClasses are PostgreSQL's for connections, resources, an operator's doing, the system and its own faults.
var troubleClasses = []string{"08", "53", "57", "58", "XX"}

// troubleNumbers are MySQL's and MariaDB's for the same.
var troubleNumbers = []uint64{
	1021, 1030, 1037, 1038, 1041, 1114, // the disk or the memory
	1040, 1203, 1226, 1461, // too many connections or statements
	1053, 1317, 1927, // shut down or killed
	1205, 1969, 3024, // out of time
}

// outcomeOf judges a query's error. One that is not the server's concerns only its
// own connection or arguments, unless it says that the server is slow.
func outcomeOf(err error) query.Outcome {
	var trouble bool
	if refusal, ok := errors.AsType[postgresError](err); ok {
		state := refusal.SQLState()
		trouble = slices.Contains(troubleClasses, state[:min(2, len(state))])
	} else if number, ok := mySQLNumber(err); ok {
		trouble = slices.Contains(troubleNumbers, number)
	} else if network, ok := errors.AsType[net.Error](err); ok && network.Timeout() {
		trouble = true
	} else {
		return query.Private
	}
	if trouble {
		return query.Failed
	}
	return query.Refused
}

type postgresError interface {
	error
	SQLState() string
}

// mySQLNumber reads go-sql-driver's error, which has no method for it.
func mySQLNumber(err error) (uint64, bool) {
	for ; err != nil; err = errors.Unwrap(err) {
		if v := reflect.Indirect(reflect.ValueOf(err)); v.Kind() == reflect.Struct && v.Type().Name() == "MySQLError" {
			if number := v.FieldByName("Number"); number.CanUint() {
				return number.Uint(), true
			}
		}
	}
	return 0, false
}
