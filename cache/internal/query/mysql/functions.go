package mysql

import "github.com/pingcap/tidb/pkg/parser/ast"

// Deterministic built-in functions, by what they do with times and dates.
var (
	plainFunctions = setOf(`
		abs acos asin atan atan2 bit_count ceil ceiling conv cos cot crc32 crc32c degrees exp floor ln log log10 log2 mod
		pi pow power radians sign sin sqrt tan interval grouping

		ascii bin bit_length char char_func char_length character_length charset chr coercibility collation concat concat_ws
		convert elt export_set field find_in_set format from_base64 hex insert insert_func instr lcase left length
		lengthb locate lower lpad ltrim make_set mid natural_sort_key oct octet_length ord position quote regexp_instr
		regexp_like regexp_replace regexp_substr repeat replace reverse right rpad rtrim sformat soundex space strcmp substr
		substring substring_index to_base64 trim ucase unhex upper weight_string

		aes_decrypt aes_encrypt compress md5 sha sha1 sha2 uncompress uncompressed_length
		bin_to_uuid inet6_aton inet6_ntoa inet_aton inet_ntoa is_ipv4 is_ipv4_compat is_ipv4_mapped is_ipv6 is_uuid uuid_to_bin

		get_format hour microsecond minute period_add period_diff second time_format time_to_sec
		addtime subtime str_to_date

		json_array json_array_append json_array_insert json_compact json_contains json_contains_path json_depth json_detailed
		json_equals json_exists json_extract json_insert json_keys json_length json_loose json_memberof json_merge
		json_merge_patch json_merge_preserve json_normalize json_object json_overlaps json_pretty json_query json_quote
		json_remove json_replace json_schema_valid json_search json_set json_type json_unquote json_valid json_value

		st_area st_asbinary st_asgeojson st_astext st_aswkb st_aswkt st_buffer st_centroid st_contains st_crosses
		st_disjoint st_distance st_distance_sphere st_envelope st_equals st_geometrytype st_geomfromgeojson st_geomfromtext
		st_geomfromwkb st_intersects st_latitude st_length st_longitude st_overlaps st_pointfromtext st_srid st_touches
		st_within st_x st_y mbrcontains mbrintersects mbrwithin`)
	makesTime = setOf("maketime sec_to_time time timediff")
	makesDate = setOf("add_months convert_tz date from_days from_unixtime last_day makedate timestamp timestampadd")
	movesDate = setOf("adddate date_add date_sub subdate")
	readsDate = setOf(`date_format datediff day dayname dayofmonth dayofweek dayofyear extract month monthname quarter
		timestampdiff to_days to_seconds unix_timestamp week weekday weekofyear year yearweek`)
	// passesOn has those whose result may have the type of an argument.
	passesOn = setOf(`any_value coalesce greatest if ifnull least nullif nvl nvl2 round truncate
		first_value lag last_value lead max min nth_value`)
)

// overRowsFunctions are the aggregates and window functions.
var overRowsFunctions = setOf(`avg bit_and bit_or bit_xor count group_concat json_arrayagg json_objectagg max min
	std stddev stddev_pop stddev_samp sum var_pop var_samp variance
	cume_dist dense_rank first_value lag last_value lead nth_value ntile percent_rank rank row_number`)

// volatileFunctions are not deterministic, and write nothing. An XPath can name a variable.
var volatileFunctions = setOf(`curdate current_date current_time current_timestamp curtime localtime localtimestamp now
	sysdate utc_date utc_time utc_timestamp rand random_bytes sys_guid uuid uuid_short
	connection_id current_role current_user database found_rows last_insert_id row_count schema session_user system_user
	user version benchmark get_lock is_free_lock is_used_lock load_file release_all_locks release_lock sleep
	extractvalue updatexml`)

var sequenceFunctions = setOf("lastval nextval setval")

func isDeterministic(name string) bool {
	return plainFunctions[name] || makesTime[name] || makesDate[name] || movesDate[name] || readsDate[name] ||
		passesOn[name] && !overRowsFunctions[name] ||
		name == ast.DateLiteral || name == ast.TimeLiteral || name == ast.TimestampLiteral
}

// firstVersions lists the functions that not every supported server has; zero is for never.
// Where one is missing, people write a stored function of the same name.
var firstVersions = map[string]struct{ mysql, mariaDB int }{
	"add_months":          {0, 100601},
	"any_value":           {50700, 0},
	"bin_to_uuid":         {80011, 0},
	"chr":                 {0, 100301},
	"crc32c":              {0, 100800},
	"current_role":        {80011, 100000},
	"grouping":            {80011, 0},
	"is_uuid":             {80011, 0},
	"json_arrayagg":       {50722, 100500},
	"json_compact":        {0, 100204},
	"json_detailed":       {0, 100204},
	"json_equals":         {0, 100700},
	"json_exists":         {0, 100204},
	"json_loose":          {0, 100204},
	"json_memberof":       {80017, 0},
	"json_merge_patch":    {50722, 100316},
	"json_merge_preserve": {50722, 100316},
	"json_normalize":      {0, 100700},
	"json_objectagg":      {50722, 100500},
	"json_overlaps":       {80017, 100900},
	"json_pretty":         {50722, 101103},
	"json_query":          {0, 100204},
	"json_schema_valid":   {80017, 110100},
	"json_value":          {80021, 100204},
	"lengthb":             {0, 100301},
	"natural_sort_key":    {0, 100700},
	"nvl":                 {0, 100300},
	"nvl2":                {0, 100300},
	"random_bytes":        {50700, 101000},
	"regexp_instr":        {80011, 100005},
	"regexp_like":         {80011, 0},
	"regexp_replace":      {80011, 100005},
	"regexp_substr":       {80011, 100005},
	"release_all_locks":   {50700, 100502},
	"sformat":             {0, 100700},
	"st_distance_sphere":  {50700, 100510},
	"st_latitude":         {80012, 0},
	"st_longitude":        {80012, 0},
	"sys_guid":            {0, 100601},
	"uuid_to_bin":         {80011, 0},
}

// has reports whether the server has a listed function built in.
func (s *session) has(name string) bool {
	since, varies := firstVersions[name]
	first := since.mysql
	if s.mariaDB {
		first = since.mariaDB
	}
	return !varies || first != 0 && s.version >= first
}
