package mysql

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql/internal/statement"
)

// Check examines the server's settings, the user's grants, the tables and the
// foreign keys that cascade into them. It changes nothing. [Open] refuses config
// just when a finding has [binlog.SeverityError]. An error means that the checks
// could not be made.
func Check(ctx context.Context, config Config) ([]binlog.Finding, error) {
	f, err := newFeed(config)
	if err != nil {
		return nil, err
	}
	defer f.runner.Close()
	srv, err := connect(ctx, f.connector)
	if err != nil {
		return nil, fmt.Errorf("mysql: connecting: %w", err)
	}
	defer srv.close()
	found, err := f.diagnose(ctx, srv)
	if err != nil {
		return nil, fmt.Errorf("mysql: checking the server: %w", err)
	}
	return found, nil
}

func (f *Feed) diagnose(ctx context.Context, srv *server) ([]binlog.Finding, error) {
	sc, findings, err := f.examine(ctx, srv)
	if err != nil {
		return nil, err
	}
	var watched []string
	if sc != nil {
		for _, t := range sc.watched {
			cascades, err := srv.checkCascades(ctx, sc, t)
			if err != nil {
				return nil, err
			}
			findings, watched = append(findings, cascades...), append(watched, t.name.String())
		}
	}
	var found []binlog.Finding
	for _, one := range findings {
		severity := binlog.SeverityWarning
		if one.level == fatal {
			severity = binlog.SeverityError
		}
		found = append(found, binlog.Finding{Severity: severity, Text: one.problem, Fix: one.fix})
	}
	if len(watched) > 0 && refusal(findings) == nil {
		found = append(found, binlog.Finding{Severity: binlog.SeverityNote, Text: "the feed watches " + strings.Join(watched, ", ")})
	}
	return found, nil
}

// checkCascades finds the tables whose changes reach t through foreign keys.
func (s *server) checkCascades(ctx context.Context, sc *schema, t *table) ([]finding, error) {
	var sources []string
	for _, source := range sc.tables {
		if source == nil {
			continue
		}
		if byKeys := (reach{onDelete: source.reach.onDelete, onUpdate: source.reach.onUpdate}); slices.Contains(byKeys.all(), t.name) {
			sources = append(sources, source.name.String())
		}
	}
	if len(sources) == 0 {
		return nil, nil
	}
	slices.Sort(sources)
	shown, err := s.query(ctx, 2, "SHOW CREATE TABLE "+quoteTable(t.name))
	if err != nil {
		return nil, fmt.Errorf("reading the definition of %s: %w", t.name, err)
	}
	var clauses []string
	for _, row := range shown {
		clauses = restrictKeys(t.ForeignKeys, row[1])
	}
	fix := "if that happens often, have the application change those rows itself, and only then "
	if len(clauses) > 0 {
		fix += "run: ALTER TABLE " + quoteTable(t.name) + " " + strings.Join(clauses, ", ")
	} else {
		fix += "make the table's foreign keys RESTRICT"
	}
	return []finding{{warning,
		fmt.Sprintf("foreign keys change rows of %s that the log leaves out, so a change that cascades from %s drops all that depends on the table",
			t.name, strings.Join(sources, ", ")), fix}}, nil
}

var foreignKeyName = regexp.MustCompile("(?m)^  CONSTRAINT (`(?:[^`]|``)+`) FOREIGN KEY ")

// restrictKeys returns the clauses of ALTER TABLE that replace each key that
// cascades with one that does not, or none if definition has other keys by now.
func restrictKeys(keys []statement.ForeignKey, definition string) (clauses []string) {
	names := foreignKeyName.FindAllStringSubmatch(definition, -1)
	if len(names) != len(keys) {
		return nil
	}
	for i, key := range keys {
		if key.OnDelete != statement.Restrict || key.OnUpdate != statement.Restrict {
			// The new key has no name, since one statement cannot drop a name and use it again.
			clauses = append(clauses, fmt.Sprintf("DROP FOREIGN KEY %s, ADD FOREIGN KEY (%s) REFERENCES %s (%s)",
				names[i][1], quoteNames(key.Columns), quoteTable(key.Parent), quoteNames(key.ParentColumns)))
		}
	}
	return clauses
}

func quoteNames(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = quoteName(name)
	}
	return strings.Join(quoted, ", ")
}
