package pgsql

import (
	"regexp"
	"strings"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// settled are built-in functions that are labelled stable only because they follow
// a setting of the identity, a mark, or a type's output, which judge.dataType vouches for.
var settled = setOf(`
	concat concat_ws format textanycat anytextcat quote_literal quote_nullable array_to_string
	convert convert_from convert_to length money numeric xml xml_is_well_formed
	to_char to_date to_number to_timestamp make_timestamptz date time timestamp timestamptz
	date_part extract date_trunc date_add date_subtract generate_series in_range overlaps
	timestamptz_pl_interval timestamptz_mi_interval interval_pl_timestamptz
	to_json to_jsonb row_to_json array_to_json json_build_array jsonb_build_array json_build_object jsonb_build_object
	json_to_record jsonb_to_record json_to_recordset jsonb_to_recordset
	json_populate_record jsonb_populate_record json_populate_recordset jsonb_populate_recordset
	enum_first enum_last enum_range
	to_tsvector json_to_tsvector jsonb_to_tsvector to_tsquery plainto_tsquery phraseto_tsquery websearch_to_tsquery
	ts_headline ts_match_tq ts_match_tt`)

var settledFamilies = regexp.MustCompile(
	`^((date|timestamp|timestamptz)_(eq|ne|lt|le|gt|ge|cmp)_(date|timestamp|timestamptz)|jsonb?(_object)?_agg(_unique)?(_strict)?)$`)

// mislabelled are built-in functions that read the catalogs, and are labelled immutable.
var mislabelled = setOf(`pg_partition_root satisfies_hash_partition pg_indexam_progress_phasename`)

// harmless are volatile functions, of the server or its usual extensions, that change no table and no setting.
var harmless = regexp.MustCompile(`^(random|random_normal|setseed|array_sample|array_shuffle|clock_timestamp|timeofday|timezone` +
	`|gen_random_uuid|gen_random_bytes|gen_salt|uuidv[47]|uuid_generate_v(1|1mc|4)|nextval|currval|lastval|setval` +
	`|pg_sleep(_for|_until)?|pg_notify|pg_(try_)?advisory_.*|pg_.*_size|pg_is_in_recovery|pg_current_wal_.*)$`)

func (j *judge) function(id oid) {
	if !j.isFirst(use{kind: functionKind, id: id}) {
		return
	}
	f, builtIn := j.catalog.functions[id], id < firstGenerated
	if f == nil {
		j.refuse(query.Alters, "it uses an operator that has no function")
		return
	}
	const immutable, volatile = "i", "v"
	switch {
	case f.Volatility == volatile && (builtIn || f.Compiled) && harmless.MatchString(f.Name):
		j.refuse(query.Reads, "it calls the volatile function "+f.Name)
	case f.Volatility == volatile:
		j.refuse(query.Alters, "it calls the volatile function "+f.Name+", which may change anything")
	case !builtIn && !f.Compiled:
		j.refuse(query.Reads, "it calls "+f.Name+", which is written in SQL or a procedural language and so may read tables")
	case builtIn && (settled[f.Name] || settledFamilies.MatchString(f.Name)):
	case f.Volatility != immutable || builtIn && mislabelled[f.Name]:
		j.refuse(query.Reads, "it calls "+f.Name+", which may depend on the clock, the session or the system catalogs")
	}
	if strings.HasPrefix(f.Name, "ts_") || strings.HasSuffix(f.Name, "to_tsvector") || strings.HasSuffix(f.Name, "to_tsquery") {
		j.searches = true
	}
	for _, part := range f.Parts {
		j.function(part)
	}
}

// call judges what a function does with this call's types.
func (j *judge) call(n *node) {
	f, result := j.catalog.functions[n.oid("funcid")], n.oid("funcresulttype")
	if f == nil || !strings.Contains(f.Name, "_populate_record") {
		return
	}
	if result == recordType {
		j.refuse(query.Reads, "it calls "+f.Name+" for a row whose type has no name")
	}
	j.conversion(nil, result)
}
