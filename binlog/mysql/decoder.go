package mysql

import (
	"time"

	gomysql "github.com/go-mysql-org/go-mysql/mysql"
	"github.com/go-mysql-org/go-mysql/replication"
	"github.com/google/uuid"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql/internal/statement"
	"github.com/freshet-cache/freshet/internal/follow"
)

// A commit is what one group of events did.
type commit struct {
	changes []binlog.Change
	// effects are those of its statements. They are weighed only at the end of
	// the group, when the definitions that they leave can be read.
	effects []statement.Effect
	// removed is set if it updated or deleted rows of any table.
	removed bool
	// anonymous is set on MySQL for a commit that has no GTID.
	anonymous bool
	gtid      gtid
	xa        xaStep
}

// A gtid is MySQL's. Its number is 0 on MariaDB and when gtid_mode is off.
type gtid struct {
	source uuid.UUID
	tag    gomysql.Tag
	number int64
}

// A decoder turns events into commits. It does no I/O.
type decoder struct {
	schema  *schema
	mariaDB bool
	parser  *replication.BinlogParser
	skimmer skimmer
	// plainRows is set while the event is a rows event that is neither compressed nor partial.
	plainRows bool
	// misfits holds the table id under which a table's rows last failed to fit,
	// so that a lasting misfit has the schema read only once.
	misfits map[binlog.TableName]uint64

	state   groupState
	commit  commit
	changes follow.Buffer
}

type groupState uint8

const (
	between       groupState = iota
	inStatement              // the next statement ends the group, unless it is BEGIN
	inTransaction            // a commit, rollback or prepare ends it
)

func newDecoder(sc *schema, mariaDB bool) *decoder {
	d := &decoder{schema: sc, mariaDB: mariaDB, parser: replication.NewBinlogParser(), misfits: make(map[binlog.TableName]uint64)}
	if mariaDB {
		d.parser.SetFlavor(gomysql.MariaDBFlavor)
	}
	d.parser.SetTimestampStringLocation(time.UTC)
	d.parser.SetIgnoreJSONDecodeError(true)
	d.parser.SetRowsEventDecodeFunc(d.rows)
	return d
}

// decode takes the next event, and returns a commit if no group is open after
// it. The commit is empty for an event that stands between groups.
func (d *decoder) decode(e event) (c commit, complete bool) {
	d.read(e)
	if d.state != between {
		return commit{}, false
	}
	c, d.commit = d.commit, commit{}
	if d.changes.Len() > 0 {
		c.changes = d.changes.Take()
	}
	return c, true
}

// read widens for an event that it cannot read. The error is dropped, because
// go-mysql's errors quote the rows.
func (d *decoder) read(e event) {
	defer func() {
		if recover() != nil { // go-mysql checks few lengths
			d.unreadable()
		}
	}()
	if err := d.dispatch(e); err != nil {
		d.unreadable()
	}
}

func (d *decoder) unreadable() {
	d.changes.Add(binlog.Change{Cause: binlog.CauseUnknownEvent})
	d.commit.effects = []statement.Effect{{Unknown: true}}
	if d.state == inStatement {
		d.state = between
	}
}

func (d *decoder) dispatch(e event) error {
	switch e.kind() {
	case replication.MARIADB_GTID_EVENT:
		const flagsAt = 12
		d.state = inTransaction
		if e.body()[flagsAt]&replication.BINLOG_MARIADB_FL_STANDALONE != 0 {
			d.state = inStatement
		}
	case replication.XID_EVENT:
		d.state = between
	case replication.XA_PREPARE_LOG_EVENT:
		d.state = between
		d.commit.xa = readPrepare(e.body())
	case replication.TRANSACTION_PAYLOAD_EVENT:
		err := unpack(e, d.read)
		d.state = between
		return err
	case replication.EXECUTE_LOAD_QUERY_EVENT:
		d.changes.Add(binlog.Change{Cause: binlog.CauseStatement})
	case replication.FORMAT_DESCRIPTION_EVENT:
		// No group spans files. One left open was cut short by a crash, and may
		// have changed tables that cannot roll back.
		d.state = between
		return d.parse(e)
	case replication.GTID_EVENT, replication.ANONYMOUS_GTID_EVENT, replication.GTID_TAGGED_LOG_EVENT,
		replication.QUERY_EVENT, replication.MARIADB_QUERY_COMPRESSED_EVENT, replication.TABLE_MAP_EVENT,
		replication.PARTIAL_UPDATE_ROWS_EVENT, replication.MARIADB_WRITE_ROWS_COMPRESSED_EVENT_V1,
		replication.MARIADB_UPDATE_ROWS_COMPRESSED_EVENT_V1, replication.MARIADB_DELETE_ROWS_COMPRESSED_EVENT_V1:
		d.plainRows = false
		return d.parse(e)
	case replication.WRITE_ROWS_EVENTv1, replication.UPDATE_ROWS_EVENTv1, replication.DELETE_ROWS_EVENTv1,
		replication.WRITE_ROWS_EVENTv2, replication.UPDATE_ROWS_EVENTv2, replication.DELETE_ROWS_EVENTv2:
		d.plainRows = true
		return d.parse(e)
	case replication.ROTATE_EVENT, replication.STOP_EVENT, replication.HEARTBEAT_EVENT, replication.HEARTBEAT_LOG_EVENT_V2,
		replication.PREVIOUS_GTIDS_EVENT, replication.ROWS_QUERY_EVENT, replication.IGNORABLE_EVENT,
		replication.TRANSACTION_CONTEXT_EVENT, replication.VIEW_CHANGE_EVENT,
		replication.INTVAR_EVENT, replication.RAND_EVENT, replication.USER_VAR_EVENT,
		replication.BEGIN_LOAD_QUERY_EVENT, replication.APPEND_BLOCK_EVENT, replication.DELETE_FILE_EVENT,
		replication.MARIADB_ANNOTATE_ROWS_EVENT, replication.MARIADB_BINLOG_CHECKPOINT_EVENT,
		replication.MARIADB_GTID_LIST_EVENT, replication.MARIADB_START_ENCRYPTION_EVENT:
	default: // also an incident, by which the server says that changes are missing
		if !e.has(replication.LOG_EVENT_IGNORABLE_F) {
			d.unreadable()
		}
	}
	return nil
}

func (d *decoder) parse(e event) error {
	parsed, err := d.parser.Parse(e)
	if err != nil {
		return err
	}
	switch body := parsed.Event.(type) {
	case *replication.GTIDEvent:
		d.begin(body)
	case *replication.GtidTaggedLogEvent:
		d.begin(&body.GTIDEvent)
	case *replication.QueryEvent:
		d.query(body)
	case *replication.TableMapEvent:
		if hideCompression(body.ColumnType) {
			return d.parse(e)
		}
	}
	return nil
}

func (d *decoder) begin(e *replication.GTIDEvent) {
	d.state = inStatement
	d.commit.gtid = gtid{source: uuid.UUID(e.SID), tag: e.Tag, number: e.GNO}
	d.commit.anonymous = e.GNO == 0
}

// hideCompression rewrites, in the event, the types of MariaDB's compressed
// columns. go-mysql does not know them, and they are laid out like plain ones.
func hideCompression(types []byte) (found bool) {
	const compressedBlob, compressedVarchar = 140, 141
	for i, t := range types {
		switch t {
		case compressedBlob:
			types[i], found = gomysql.MYSQL_TYPE_BLOB, true
		case compressedVarchar:
			types[i], found = gomysql.MYSQL_TYPE_VARCHAR, true
		}
	}
	return found
}
