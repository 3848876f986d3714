package relay

import (
	"bytes"
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/lease"
	"github.com/freshet-cache/freshet/internal/wire"
)

var (
	jsonBlock  = regexp.MustCompile("(?s)```json\n(.*?)```")
	valueTable = regexp.MustCompile(`(?s)\| Value \| Means \|\n(.*?)\n\n`)
	inlineCode = regexp.MustCompile("`(.*?)`")
)

func messagesPage(t *testing.T) string {
	page, err := os.ReadFile("../../docs/messages.md")
	must(t, err)
	return string(page)
}

// rewrite decodes an example and encodes it again. A misspelt member is skipped, and so goes missing.
func rewrite(t *testing.T, data []byte) (sort string, again []byte) {
	has := func(member string) bool { return bytes.Contains(data, []byte(`"`+member+`":`)) }
	switch {
	case has("changes"), has("invalidations"):
		message, err := new(wire.Decoder).Decode(data)
		if must(t, err); has("changes") {
			again, _ = wire.AppendChanges(nil, message, "", 2*len(data))
			return "changes", again
		}
		again, _ = wire.AppendInvalidations(nil, message, 2*len(data))
		return "invalidations", again
	case has("tables"):
		catalog, err := wire.DecodeCatalog(data)
		must(t, err)
		return "catalog", wire.EncodeCatalog(catalog)
	case has("patience_ms"):
		return "request", wire.DecodeBarrierRequest(data).Encode()
	case has("holder"):
		var record lease.Record
		must(t, json.Unmarshal(data, &record))
		if cursor, _, _ := strings.Cut(record.Note, " "); bus.ParseCursor(binlog.Position(cursor)).Sequence == 0 {
			t.Errorf("%s is no cursor", cursor)
		}
		again, err := json.Marshal(record)
		must(t, err)
		return "lease", again
	default:
		answer, err := wire.DecodeBarrierAnswer(data)
		must(t, err)
		return "answer", answer.Encode()
	}
}

func TestDocumentedMessagesAreWhatTheProgramReadsAndWrites(t *testing.T) {
	examples := make(map[string][]byte)
	for _, block := range jsonBlock.FindAllStringSubmatch(messagesPage(t), -1) {
		var example bytes.Buffer
		must(t, json.Compact(&example, []byte(block[1])))
		sort, again := rewrite(t, example.Bytes())
		if examples[sort] = again; !bytes.Equal(again, example.Bytes()) {
			t.Errorf("the page has\n%s\nand the program writes\n%s", &example, again)
		}
	}
	if id := wire.CatalogID(examples["catalog"]); len(examples) != 6 || !bytes.Contains(examples["changes"], []byte(id)) {
		t.Errorf("the page has %d sorts of example, and its changes should name the catalog %s", len(examples), id)
	}
}

func TestDocumentedValuesAreUnderstood(t *testing.T) {
	for line := range strings.Lines(valueTable.FindStringSubmatch(messagesPage(t))[1]) {
		for _, code := range inlineCode.FindAllStringSubmatch(strings.Split(line, "|")[1], -1) {
			message, err := new(wire.Decoder).Decode([]byte(`{"version":1,"invalidations":[{"table":"t","where":{"c":` + code[1] + `}}]}`))
			must(t, err)
			value := message.Invalidations[0].Args[0]
			if _, known := value.Plain(); (known || value.IsNull()) == (code[1] == "{}") {
				t.Errorf("%s is read as %+v", code[1], value)
			}
		}
	}
}
