package middleware

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	gormmysql "gorm.io/driver/mysql"
	gormpostgres "gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/logger"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

type author struct {
	ID        int64
	Name      string `gorm:"size:40;not null;index"`
	Bio       sql.NullString
	Joined    time.Time
	DeletedAt gorm.DeletedAt `db:"deleted_at"`
	Books     []book         `gorm:"constraint:OnDelete:CASCADE" db:"-"`
}

type book struct {
	ID       int64
	AuthorID int64   `gorm:"not null;index" db:"author_id"`
	Author   *author `gorm:"constraint:OnDelete:CASCADE" db:"-"`
	Title    string
	Price    decimal.Decimal `gorm:"type:decimal(8,2)"`
	Cover    []byte
}

// A ratedAuthor is the next version of the model.
type ratedAuthor struct {
	ID    int64
	Stars int32 `gorm:"default:3"`
}

func (ratedAuthor) TableName() string { return "authors" }

func openGORM(t *testing.T, kind servers.Kind, db *sql.DB, prepared bool) *gorm.DB {
	dialect := gormpostgres.New(gormpostgres.Config{Conn: db})
	if kind == servers.MariaDB {
		dialect = gormmysql.New(gormmysql.Config{Conn: db})
	}
	orm, err := gorm.Open(dialect, &gorm.Config{PrepareStmt: prepared, Logger: logger.Discard})
	must(t, err)
	return orm
}

// gormRead scans into a T.
func gormRead[T any](db *gorm.DB, name string, f fate, do func(db *gorm.DB, into *T, id int64) *gorm.DB) read {
	return read{name, f, func(ctx context.Context, id int64) (any, error) {
		var into T
		result := do(db.WithContext(ctx), &into, id)
		return []any{into, result.RowsAffected}, result.Error
	}}
}

func gormLibrary(db *gorm.DB) library {
	byID := func(db *gorm.DB) *gorm.DB { return db.Order("id") }
	errUndo := errors.New("undo")
	return library{
		reads: []read{
			gormRead(db, "First", pinned, func(db *gorm.DB, a *author, id int64) *gorm.DB { return db.First(a, id) }),
			gormRead(db, "Take into a map", pinned, func(db *gorm.DB, row *map[string]any, id int64) *gorm.DB {
				return db.Table("authors").Where("id = ?", id).Take(row)
			}),
			gormRead(db, "Find", pinned, func(db *gorm.DB, books *[]book, id int64) *gorm.DB {
				return db.Where(&book{AuthorID: id}).Order("id DESC").Limit(5).Find(books)
			}),
			gormRead(db, "Preload", pinned, func(db *gorm.DB, authors *[]author, id int64) *gorm.DB {
				return db.Preload("Books", byID).Find(authors, []int64{id, 7})
			}),
			gormRead(db, "Count", pinned, func(db *gorm.DB, n *int64, id int64) *gorm.DB {
				return db.Model(&book{}).Where("author_id = ?", id).Count(n)
			}),
			gormRead(db, "Joins", cached, func(db *gorm.DB, books *[]book, id int64) *gorm.DB {
				return db.Joins("Author").Order("books.id").Find(books, "books.author_id = ?", id)
			}),
			gormRead(db, "Pluck", cached, func(db *gorm.DB, names *[]string, id int64) *gorm.DB {
				return db.Model(&author{}).Scopes(byID).Offset(int(id-1)).Limit(2).Pluck("name", names)
			}),
			gormRead(db, "Locking", passed, func(db *gorm.DB, a *author, id int64) *gorm.DB {
				return db.Clauses(clause.Locking{Strength: "UPDATE"}).First(a, id)
			}),
			{"Transaction", passed, func(ctx context.Context, id int64) (any, error) {
				var a author
				err := db.WithContext(ctx).Transaction(func(tx *gorm.DB) error { return tx.First(&a, id).Error })
				return a, err
			}},
		},
		writes: []write{
			{"Updates", func(ctx context.Context, id, fresh int64) error {
				return db.WithContext(ctx).Model(&author{ID: id}).Updates(author{Name: fmt.Sprint("Name ", fresh)}).Error
			}},
			{"Transaction", func(ctx context.Context, id, fresh int64) error {
				return db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
					undone := tx.Transaction(func(tx *gorm.DB) error { return errors.Join(errUndo, tx.Delete(&author{}, id).Error) })
					if !errors.Is(undone, errUndo) {
						return fmt.Errorf("the inner transaction gave: %w", undone)
					}
					return tx.Model(&book{}).Where("author_id = ?", id).Update("price", fresh).Error
				})
			}},
			{"Delete", func(ctx context.Context, id, _ int64) error { return db.WithContext(ctx).Delete(&author{}, id).Error }},
			{"Delete for good", func(ctx context.Context, id, _ int64) error {
				return db.WithContext(ctx).Unscoped().Delete(&author{}, id).Error
			}},
			{"Create", func(ctx context.Context, id, fresh int64) error {
				return db.WithContext(ctx).Create(&author{
					ID: id, Name: "Again", Joined: time.Unix(fresh, 0), Books: []book{{ID: fresh, Title: "New", Cover: []byte{0, 255}}},
				}).Error
			}},
		},
	}
}

// expectAutoMigrateToShow adds a column through the middleware, under a cached read.
func expectAutoMigrateToShow(t *testing.T, s *site) {
	r := &libraryRun{judge: newJudge(t, s)}
	orms := layer(s.openSQL(t), func(db *sql.DB) *gorm.DB { return openGORM(t, s.Kind(), db, false) })
	r.add("GORM", layer(orms, func(db *gorm.DB) library {
		return library{reads: []read{gormRead(db, "First", pinned, func(db *gorm.DB, a *ratedAuthor, id int64) *gorm.DB {
			// A prepared statement of PostgreSQL's fails once when its columns have changed.
			if result := db.First(a, id); sqlState(result.Error) != staleStatement {
				return result
			}
			return db.First(a, id)
		})}}
	}))
	r.compare("the start", nil)
	// The second time finds the column only if what GORM asks of the catalog is fresh.
	for range 2 {
		must(t, orms.wrapped.AutoMigrate(&author{}, &book{}))
		must(t, orms.wrapped.AutoMigrate(&ratedAuthor{}))
		r.compare("AutoMigrate", r.subjects[0])
	}
	r.expectChanges()
}
