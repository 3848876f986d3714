CREATE EXTENSION citext;
CREATE TYPE mood AS ENUM ('sad', 'fine');
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE DOMAIN whole AS numeric(10, 0);
CREATE DOMAIN past AS date CHECK (VALUE < current_date);
CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);

CREATE TABLE users (id int PRIMARY KEY, name varchar(40), team smallint, bio text, born date, doc jsonb, tags text[]);
CREATE TABLE orders (id bigint PRIMARY KEY, user_id bigint, total numeric, at timestamptz);
CREATE TABLE kinds (
	id int PRIMARY KEY, small smallint, big bigint, amount numeric, label text, code char(4), email citext, flag bool, token uuid,
	raw bytea, day date, at timestamptz, local timestamp, mood mood, rank positive, ratio float8);
ALTER TABLE users REPLICA IDENTITY FULL;
ALTER TABLE orders REPLICA IDENTITY FULL;
ALTER TABLE kinds REPLICA IDENTITY FULL;
CREATE INDEX ON users (name, team);
CREATE INDEX ON orders (user_id);
CREATE INDEX ON kinds (small, big, amount, label, code, email, flag, token, raw, day, at, local, mood, rank, ratio);

CREATE TABLE notes (id int PRIMARY KEY, user_id int);
CREATE INDEX ON notes (user_id);
CREATE TABLE events (id int PRIMARY KEY) PARTITION BY RANGE (id);
CREATE TABLE events_low PARTITION OF events FOR VALUES FROM (0) TO (100) PARTITION BY RANGE (id);
CREATE TABLE events_lowest PARTITION OF events_low FOR VALUES FROM (0) TO (10);
CREATE TABLE animals (id int PRIMARY KEY);
CREATE TABLE dogs (PRIMARY KEY (id), breed text) INHERITS (animals);

CREATE VIEW names AS SELECT name, id AS number FROM users;
CREATE VIEW spending AS SELECT n.number, sum(o.total) FROM names n JOIN orders o ON o.user_id = n.number GROUP BY n.number;
CREATE VIEW first_users AS SELECT id FROM users ORDER BY id LIMIT 3;
CREATE VIEW recent AS SELECT * FROM orders WHERE at > now();
CREATE VIEW since_made AS SELECT * FROM orders WHERE at > 'now';
CREATE VIEW since_now AS SELECT * FROM orders WHERE at > 'now'::text::timestamptz;
CREATE MATERIALIZED VIEW frozen AS SELECT id FROM users;
CREATE UNLOGGED TABLE scratch (id int PRIMARY KEY);
CREATE TABLE secrets (id int PRIMARY KEY);
ALTER TABLE secrets ENABLE ROW LEVEL SECURITY;
CREATE VIEW leaks AS SELECT * FROM secrets;
CREATE TABLE ruled (id int PRIMARY KEY);
CREATE RULE keep AS ON DELETE TO ruled DO INSTEAD NOTHING;
CREATE TABLE pointers (id int PRIMARY KEY, target regclass);
CREATE SEQUENCE counter;
CREATE FOREIGN DATA WRAPPER nothing;
CREATE SERVER nowhere FOREIGN DATA WRAPPER nothing;
CREATE FOREIGN TABLE far (id int) SERVER nowhere;
CREATE SCHEMA other;
CREATE TABLE other.users (id int PRIMARY KEY);
CREATE TABLE other.cats (PRIMARY KEY (id)) INHERITS (animals);

CREATE FUNCTION peek(int, int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT count(*)::int FROM orders';
CREATE FUNCTION is_known(int) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN EXISTS (SELECT FROM users WHERE id = $1); END';
CREATE OPERATOR <+> (FUNCTION = peek, LEFTARG = int, RIGHTARG = int);
CREATE AGGREGATE peeks(int) (SFUNC = peek, STYPE = int);
CREATE AGGREGATE product(int) (SFUNC = int4mul, STYPE = int);
CREATE DOMAIN known AS int CHECK (is_known(VALUE));
CREATE DOMAIN well_known AS known;
CREATE TYPE badge AS ENUM ('gold');
CREATE FUNCTION badge_json(badge) RETURNS json IMMUTABLE LANGUAGE sql AS 'SELECT json_agg(id) FROM users';
CREATE CAST (badge AS json) WITH FUNCTION badge_json(badge);
