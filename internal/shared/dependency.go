package shared

import "github.com/freshet-cache/freshet/binlog"

// Marks stand for the values of a dependency's first columns. Leaving out any
// further ones, like a clash of two marks, only makes the dependency wider.
type Marks [4]uint32

// MarksOf returns the marks of canonical forms.
func MarksOf(forms []string) (marks Marks) {
	for i, form := range forms[:min(len(forms), len(marks))] {
		marks[i] = Hash(form)
	}
	return marks
}

// Hash is the same in every process and release, since stored entries depend on it.
// It is FNV-1a, with a zero byte between parts and its upper bits mixed down.
func Hash(parts ...string) uint32 {
	const offset, prime, mixer = 0xcbf29ce484222325, 0x100000001b3, 0xff51afd7ed558ccd
	hash := uint64(offset)
	for i, part := range parts {
		if i > 0 {
			hash *= prime
		}
		for j := range len(part) {
			hash = (hash ^ uint64(part[j])) * prime
		}
	}
	return uint32((hash ^ hash>>32) * mixer >> 32)
}

// A Source is a table of the database, or a cache whose keys stand for no
// columns. Such a cache has one column, whose name is empty.
type Source struct {
	Table binlog.TableName
	Cache string
}

// ID returns a hash of the source.
func (s Source) ID() uint32 { return Hash(s.Table.Schema, s.Table.Name, s.Cache) }

// ColumnID returns a hash of one of its columns.
func (s Source) ColumnID(column string) uint32 {
	return Hash(s.Table.Schema, s.Table.Name, s.Cache, column)
}

// A Shape is a set of columns of one source. It never changes.
type Shape struct {
	Source Source
	// Columns are in order of their names.
	Columns   []string
	SourceID  uint32
	ColumnIDs []uint32
}

// NewShape returns the shape of columns, which it keeps.
func NewShape(source Source, columns []string) *Shape {
	s := &Shape{Source: source, Columns: columns, SourceID: source.ID()}
	for _, column := range columns {
		s.ColumnIDs = append(s.ColumnIDs, source.ColumnID(column))
	}
	return s
}

// A Dependency names the rows with certain values in a shape's columns, or all
// rows if it has none.
type Dependency struct {
	*Shape
	Marks Marks
}
