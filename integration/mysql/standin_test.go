package mysql

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	gomysql "github.com/go-mysql-org/go-mysql/mysql"
	events "github.com/go-mysql-org/go-mysql/replication"
	"github.com/go-mysql-org/go-mysql/server"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/samples"
)

const standInFile = "binlog.000001"

// A standIn plays a MySQL server on loopback. It sends a log that a real one
// wrote, and answers the feed's queries as the manual says that version would.
type standIn struct {
	t        *testing.T
	version  string
	gtidMode string
	addr     string

	mu       sync.Mutex // guards the fields below
	log      [][]byte
	written  int      // how many of those events are in the log yet
	columns  []string // of every table, as "name type"; all are indexed
	executed string
	owned    string
}

// newStandIn starts with the header of a recorded log written.
func newStandIn(t *testing.T, version, gtidMode, recording string, columns ...string) *standIn {
	t.Parallel()
	data := samples.File(t, "binlogs/"+recording)
	s := &standIn{t: t, version: version, gtidMode: gtidMode, columns: columns, written: 2}
	for data = data[4:]; len(data) > 0 && events.EventType(data[4]) != events.ROTATE_EVENT; {
		size := binary.LittleEndian.Uint32(data[9:])
		s.log, data = append(s.log, data[:size]), data[size:]
	}
	s.listen()
	return s
}

func (s *standIn) follow(table string, from binlog.Position) *contract.Follower {
	s.t.Helper()
	feed, err := mysql.Open(s.t.Context(), mysql.Config{
		DSN: "feed:" + oddPassword + "@tcp(" + s.addr + ")/", Tables: []string{table}, Logger: slog.New(slog.NewTextHandler(s.t.Output(), nil)),
	})
	if err != nil {
		s.t.Fatal(err)
	}
	return contract.Follow(s.t, feed, from)
}

func (s *standIn) change(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// playAll writes the rest of the log.
func (s *standIn) playAll() { s.change(func() { s.written = len(s.log) }) }

// add puts an event of the test's own making after the recorded ones.
func (s *standIn) add(kind events.EventType, flags uint16, body string) {
	s.change(func() { s.log = append(s.log, makeEvent(kind, flags, endOf(s.log[len(s.log)-1]), body)) })
}

func endOf(event []byte) uint32 { return binary.LittleEndian.Uint32(event[13:]) }

func makeEvent(kind events.EventType, flags uint16, start uint32, body string) []byte {
	size := uint32(events.EventHeaderSize + len(body) + events.BinlogChecksumLength)
	event := make([]byte, events.EventHeaderSize)
	event[4] = byte(kind)
	binary.LittleEndian.PutUint32(event[9:], size)
	binary.LittleEndian.PutUint32(event[13:], start+size)
	binary.LittleEndian.PutUint16(event[17:], flags)
	event = append(event, body...)
	return binary.LittleEndian.AppendUint32(event, crc32.ChecksumIEEE(event))
}

func (s *standIn) listen() {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		s.t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		s.t.Fatal(err)
	}
	s.addr = listener.Addr().String()
	protocol := server.NewServer(s.version, gomysql.DEFAULT_COLLATION_ID, gomysql.AUTH_CACHING_SHA2_PASSWORD, key, nil)
	users := server.NewInMemoryAuthenticationHandler(gomysql.AUTH_CACHING_SHA2_PASSWORD)
	if err := users.AddUser("feed", oddPassword); err != nil {
		s.t.Fatal(err)
	}
	var running sync.WaitGroup
	serve := func(socket net.Conn) {
		defer socket.Close()
		defer context.AfterFunc(s.t.Context(), func() { _ = socket.Close() })()
		c := &standInConn{standIn: s}
		var err error
		for c.conn, err = protocol.NewCustomizedConn(socket, users, c); err == nil; {
			err = c.conn.HandleCommand()
		}
	}
	running.Go(func() {
		for socket, err := listener.Accept(); err == nil; socket, err = listener.Accept() {
			running.Go(func() { serve(socket) })
		}
	})
	s.t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
}

type standInConn struct {
	server.EmptyHandler
	*standIn
	conn *server.Conn
}

func (c *standInConn) UseDB(string) error { return nil }

func (c *standInConn) HandleQuery(query string) (*gomysql.Result, error) {
	if strings.HasPrefix(query, "SET ") || strings.HasPrefix(query, "DO GET_LOCK") {
		return nil, nil
	}
	rows, known := c.answer(query)
	if !known {
		c.t.Errorf("MySQL %s would not know: %s", c.version, query)
		return nil, gomysql.NewError(gomysql.ER_PARSE_ERROR, "syntax")
	}
	width := 1
	if len(rows) > 0 {
		width = len(rows[0])
	}
	set, err := gomysql.BuildSimpleTextResultset(slices.Repeat([]string{"c"}, width), rows)
	return gomysql.NewResult(set), err
}

func (s *standIn) answer(query string) (rows [][]any, known bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	logStatus, replicaStatus := "SHOW MASTER STATUS", "SHOW SLAVE STATUS"
	if s.version >= "8.4" {
		logStatus = "SHOW BINARY LOG STATUS"
	}
	if s.version >= "8.0.22" {
		replicaStatus = "SHOW REPLICA STATUS"
	}
	switch has := func(part string) bool { return strings.Contains(query, part) }; {
	case has("SHOW GLOBAL VARIABLES"):
		rows = [][]any{
			{"version", s.version}, {"gtid_mode", s.gtidMode}, {"server_id", "1"}, {"log_bin", "ON"},
			{"binlog_format", "ROW"}, {"lower_case_table_names", "0"},
		}
	case query == logStatus:
		rows = [][]any{{standInFile, endOf(s.log[s.written-1]), "", "", s.executed}}
	case query == replicaStatus:
	case has("gtid_executed"):
		rows = [][]any{{s.executed}}
	case has("gtid_owned"):
		rows = [][]any{{s.owned}}
	case has("IS_USED_LOCK"), has("UNIX_TIMESTAMP"), has("CURRENT_USER"):
		rows = [][]any{{"1"}}
	case has("SHOW CREATE TABLE"):
		rows = [][]any{{"t", "CREATE TABLE `t` (" + strings.Join(s.columns, ", ") + ") ENGINE=InnoDB"}}
	case has("information_schema"):
		for _, column := range s.columns {
			name, fullType, _ := strings.Cut(column, " ")
			dataType, _, _ := strings.Cut(fullType, " ")
			row := []any{name, dataType, fullType, "", ""}
			if has("STATISTICS") {
				row = []any{name, "BTREE", "1"}
			} else if strings.HasSuffix(dataType, "char") {
				row[3] = "utf8mb4_0900_ai_ci"
			}
			rows = append(rows, row)
		}
	default:
		return nil, false
	}
	return rows, true
}

// HandleOtherCommand sends the log.
func (c *standInConn) HandleOtherCommand(command byte, data []byte) error {
	if command != gomysql.COM_BINLOG_DUMP {
		return fmt.Errorf("command %d is not known", command)
	}
	at := binary.LittleEndian.Uint32(data)
	rotation := makeEvent(events.ROTATE_EVENT, events.LOG_EVENT_ARTIFICIAL_F, 0, string(binary.LittleEndian.AppendUint64(nil, uint64(at)))+standInFile)
	rotation = rotation[:len(rotation)-events.BinlogChecksumLength]
	binary.LittleEndian.PutUint32(rotation[9:], uint32(len(rotation)))
	for due := [][]byte{rotation}; ; due = nil {
		c.change(func() {
			for i, event := range c.log[:c.written] {
				if endOf(event) > at || i == 0 && len(due) > 0 { // the format description comes in any case
					due, at = append(due, event), max(at, endOf(event))
				}
			}
		})
		if len(due) == 0 {
			time.Sleep(10 * time.Millisecond)
			due = append(due, makeEvent(events.HEARTBEAT_EVENT, 0, 0, standInFile))
		}
		for _, event := range due {
			if err := c.conn.WritePacket(append([]byte{0, 0, 0, 0, gomysql.OK_HEADER}, event...)); err != nil {
				return err
			}
		}
	}
}
