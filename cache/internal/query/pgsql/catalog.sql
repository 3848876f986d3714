-- What the system catalogs say of the relations $1, functions $2, operators $3
-- and types $4, with the operators' functions and the types' parts. A row has a
-- kind, an OID, the facts, and the tree of a view or of a domain's checks, cut off
-- after $5 characters. marks.sql must cover what is read here.
WITH RECURSIVE types(oid, part_of) AS (
	SELECT unnest($4::text::oid[]), 0::oid
	UNION
	SELECT part, t.oid FROM types, LATERAL (SELECT * FROM pg_catalog.pg_type WHERE oid = types.oid OFFSET 0) t, unnest(
		ARRAY[t.typbasetype, t.typelem]
		|| ARRAY(SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = t.typrelid AND attnum > 0)
		|| ARRAY(SELECT rngsubtype FROM pg_catalog.pg_range WHERE t.oid IN (rngtypid, rngmultitypid))) part
	WHERE part <> 0
)
SELECT 't', t.oid::text, json_build_object(
	'Name', t.typname,
	'Kind', t.typtype,
	'Base', t.typbasetype::int8,
	'Element', t.typelem::int8,
	'Modified', t.typtypmod <> -1,
	'Parts', ARRAY(SELECT oid::int8 FROM types WHERE part_of = t.oid ORDER BY 1),
	'Labels', (SELECT json_object_agg(oid, enumlabel) FROM pg_catalog.pg_enum WHERE enumtypid = t.oid),
	'Writers', CASE WHEN t.oid >= 16384 AND t.typtype <> 'd' THEN
		ARRAY(SELECT castfunc::int8 FROM pg_catalog.pg_cast WHERE castsource = t.oid AND casttarget = 114 AND castfunc <> 0)
		|| ARRAY(SELECT t.typoutput::oid::int8 WHERE t.typoutput::oid >= 16384) END,
	'Reader', CASE WHEN t.typinput::oid >= 16384 THEN t.typinput::oid::int8 END
	)::text,
	(SELECT left('(' || string_agg(conbin::text, ' ' ORDER BY oid) || ')', $5::text::int)
		FROM pg_catalog.pg_constraint WHERE contypid = t.oid)
FROM pg_catalog.pg_type t WHERE t.oid = ANY (ARRAY(SELECT oid FROM types))

UNION ALL
SELECT 'f', p.oid::text, json_build_object(
	'Name', p.proname,
	'Volatility', p.provolatile,
	'Compiled', (SELECT lanname IN ('internal', 'c') FROM pg_catalog.pg_language WHERE oid = p.prolang),
	'Parts', (
		SELECT array_remove(ARRAY[aggtransfn, aggfinalfn, aggcombinefn, aggserialfn, aggdeserialfn,
			aggmtransfn, aggminvtransfn, aggmfinalfn]::oid[]::int8[], 0::int8)
		FROM pg_catalog.pg_aggregate WHERE aggfnoid = p.oid AND p.oid >= 10000)
	)::text, NULL
FROM pg_catalog.pg_proc p
WHERE p.oid = ANY ($2::text::oid[] || ARRAY(SELECT oprcode::oid FROM pg_catalog.pg_operator WHERE oid = ANY ($3::text::oid[])))

UNION ALL
SELECT 'o', o.oid::text, json_build_object(
	'Function', o.oprcode::oid::int8,
	'Left', o.oprleft::int8,
	'Right', o.oprright::int8,
	-- 403 is the B-tree, and 3 its strategy for "equal".
	'Equality', EXISTS (
		SELECT FROM pg_catalog.pg_amop a JOIN pg_catalog.pg_opclass c ON c.opcfamily = a.amopfamily
		WHERE a.amopopr = o.oid AND a.amopstrategy = 3 AND c.opcmethod = 403 AND c.opcdefault AND c.opcintype = o.oprleft)
	)::text, NULL
FROM pg_catalog.pg_operator o WHERE o.oid = ANY ($3::text::oid[])

UNION ALL
SELECT 'r', c.oid::text, json_build_object(
	'Schema', (SELECT nspname FROM pg_catalog.pg_namespace WHERE oid = c.relnamespace),
	'Name', c.relname,
	'Kind', c.relkind,
	'Persistence', c.relpersistence,
	'Owner', c.relowner::int8,
	'RowSecurity', c.relrowsecurity,
	'Rules', EXISTS (SELECT FROM pg_catalog.pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1'),
	'Parents', ARRAY(SELECT inhparent::int8 FROM pg_catalog.pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno),
	'Columns', (SELECT json_object_agg(attnum, attname) FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND attnum > 0),
	'Logged', (
		WITH RECURSIVE below(oid) AS (
			SELECT c.oid
			UNION
			SELECT unnest(ARRAY(SELECT inhrelid FROM pg_catalog.pg_inherits WHERE inhparent = below.oid)) FROM below
		),
		keyed AS (
			SELECT oid, relreplident FROM pg_catalog.pg_class
			WHERE oid = ANY (ARRAY(SELECT oid FROM below)) AND relkind = 'r' AND relreplident <> 'f'
		)
		SELECT ARRAY(
			SELECT name FROM keyed, unnest(ARRAY(
				SELECT (SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = keyed.oid AND attnum = k)
				FROM pg_catalog.pg_index i, unnest(i.indkey[0:i.indnkeyatts - 1]) k
				WHERE i.indrelid = keyed.oid AND CASE keyed.relreplident WHEN 'd' THEN i.indisprimary WHEN 'i' THEN i.indisreplident END)) name
			GROUP BY name HAVING count(*) = (SELECT count(*) FROM keyed) ORDER BY name)
		WHERE EXISTS (SELECT FROM keyed))
	)::text,
	(SELECT left(ev_action::text, $5::text::int) FROM pg_catalog.pg_rewrite
		WHERE ev_class = c.oid AND ev_type = '1' AND c.relkind = 'v' AND c.oid >= 16384)
FROM pg_catalog.pg_class c WHERE c.oid = ANY ($1::text::oid[])
