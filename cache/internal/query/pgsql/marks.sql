-- A fingerprint for each name in the array $1, which is a letter for the kind and
-- an OID. The subquery hides their number from the planner, which would start the JIT.
--
-- It reads the catalogs and calls no function that does, so it sees one snapshot
-- and waits for no lock. DDL changes a row's xmin even if it is undone later, but
-- TRUNCATE and maintenance change that of pg_class too, whose values stand in.
--
-- With an object go its namesakes and their schemas. That covers all that could
-- make a name mean something else, since roles have marks of their own.
SELECT name, hashtextextended(CASE left(name, 1)
	WHEN 'r' THEN (
		SELECT concat_ws(' ', c.relname, c.relkind, c.relpersistence, c.relowner, c.relacl, c.relrowsecurity, c.relreplident,
			CASE c.relkind WHEN 'v' THEN c.xmin END,
			ARRAY(SELECT xmin FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND attnum > 0 ORDER BY attnum),
			ARRAY(SELECT xmin FROM pg_catalog.pg_rewrite WHERE ev_class = c.oid ORDER BY rulename),
			ARRAY(SELECT xmin FROM pg_catalog.pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno),
			ARRAY(SELECT (o.oid, o.relnamespace, (SELECT xmin FROM pg_catalog.pg_namespace WHERE oid = o.relnamespace))
				FROM pg_catalog.pg_class o WHERE o.relname = c.relname AND o.relpersistence <> 't' ORDER BY o.relnamespace))
		FROM pg_catalog.pg_class c WHERE c.oid = id)
	WHEN 'f' THEN (
		SELECT concat_ws(' ', p.xmin,
			(SELECT xmin FROM pg_catalog.pg_aggregate WHERE aggfnoid = p.oid),
			ARRAY(SELECT (o.oid, o.xmin, n.xmin) FROM pg_catalog.pg_proc o,
				LATERAL (SELECT xmin, nspname FROM pg_catalog.pg_namespace WHERE oid = o.pronamespace OFFSET 0) n
				WHERE o.proname = p.proname AND o.pronamespace <> 11 AND NOT starts_with(n.nspname, 'pg_temp_') ORDER BY o.oid::int8))
		FROM pg_catalog.pg_proc p WHERE p.oid = id)
	WHEN 'o' THEN (
		SELECT concat_ws(' ', p.xmin,
			ARRAY(SELECT (o.oid, o.xmin, n.xmin) FROM pg_catalog.pg_operator o,
				LATERAL (SELECT xmin, nspname FROM pg_catalog.pg_namespace WHERE oid = o.oprnamespace OFFSET 0) n
				WHERE o.oprname = p.oprname AND o.oprnamespace <> 11 AND NOT starts_with(n.nspname, 'pg_temp_') ORDER BY o.oid::int8))
		FROM pg_catalog.pg_operator p WHERE p.oid = id)
	WHEN 't' THEN (
		SELECT concat_ws(' ', t.xmin,
			ARRAY(SELECT xmin FROM pg_catalog.pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder),
			ARRAY(SELECT xmin FROM pg_catalog.pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 ORDER BY attnum),
			ARRAY(SELECT xmin FROM pg_catalog.pg_constraint WHERE contypid = t.oid ORDER BY conname),
			ARRAY(SELECT (o.oid, n.xmin) FROM pg_catalog.pg_type o,
				LATERAL (SELECT xmin, nspname FROM pg_catalog.pg_namespace WHERE oid = o.typnamespace OFFSET 0) n
				WHERE o.typname = t.typname AND o.typnamespace <> 11 AND NOT starts_with(n.nspname, 'pg_temp_') ORDER BY o.typnamespace))
		FROM pg_catalog.pg_type t WHERE t.oid = id)
	-- A role, with those whose privileges it may have.
	WHEN 'u' THEN (
		WITH RECURSIVE above(oid) AS (
			SELECT id
			UNION
			SELECT unnest(ARRAY(SELECT roleid FROM pg_catalog.pg_auth_members WHERE member = above.oid)) FROM above
		)
		SELECT string_agg(concat_ws(' ', r.oid, r.rolname, r.rolsuper, r.rolinherit,
			r.oid = (SELECT datdba FROM pg_catalog.pg_database WHERE datname = current_database()),
			ARRAY(SELECT xmin FROM pg_catalog.pg_auth_members WHERE member = r.oid ORDER BY roleid, grantor)), ' ' ORDER BY r.oid)
		FROM pg_catalog.pg_roles r WHERE r.oid = ANY (ARRAY(SELECT oid FROM above)))
	-- Users' casts and collations, which have no marks of their own.
	WHEN 'c' THEN concat_ws(' ',
		ARRAY(SELECT xmin FROM pg_catalog.pg_cast WHERE oid >= 16384 ORDER BY oid),
		ARRAY(SELECT xmin FROM pg_catalog.pg_collation WHERE oid >= 16384 ORDER BY oid))
	-- The configuration of text search.
	WHEN 's' THEN concat_ws(' ',
		ARRAY(SELECT xmin FROM pg_catalog.pg_ts_config ORDER BY oid),
		ARRAY(SELECT xmin FROM pg_catalog.pg_ts_dict ORDER BY oid),
		(SELECT (count(*), sum(xmin::text::int8)) FROM pg_catalog.pg_ts_config_map))
	END COLLATE "C", 0)::text
FROM unnest((SELECT $1::text::text[])) name, CAST(substr(name, 2) AS oid) id
