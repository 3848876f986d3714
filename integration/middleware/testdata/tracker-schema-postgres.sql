-- schema: tables
CREATE TYPE task_state AS ENUM ('open', 'doing', 'done')
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)
CREATE TABLE teams (id int PRIMARY KEY, name varchar(40) NOT NULL, parent_id int)
CREATE TABLE users (id bigint PRIMARY KEY, team_id int REFERENCES teams ON UPDATE CASCADE ON DELETE SET NULL, manager_id bigint, name varchar(40) NOT NULL, email text COLLATE caseless, code char(4), token uuid, balance numeric(8, 2), born date, active boolean NOT NULL, avatar bytea, settings jsonb)
CREATE TABLE projects (id int PRIMARY KEY, team_id int NOT NULL REFERENCES teams ON UPDATE CASCADE ON DELETE CASCADE, slug varchar(20) NOT NULL, budget float8, edits int NOT NULL DEFAULT 0, UNIQUE (team_id, slug))
CREATE TABLE tasks (id int PRIMARY KEY, project_id int NOT NULL REFERENCES projects ON UPDATE CASCADE ON DELETE CASCADE, user_id bigint REFERENCES users ON UPDATE CASCADE ON DELETE SET NULL, state task_state NOT NULL, title text NOT NULL, points smallint, tags text[], due timestamptz)
CREATE TABLE members (project_id int REFERENCES projects ON UPDATE CASCADE ON DELETE CASCADE, user_id bigint REFERENCES users ON UPDATE CASCADE ON DELETE CASCADE, role varchar(10) NOT NULL, PRIMARY KEY (project_id, user_id))
CREATE TABLE events (id int, day date, user_id bigint, amount int, PRIMARY KEY (id, day)) PARTITION BY RANGE (day)
CREATE TABLE events_early PARTITION OF events FOR VALUES FROM (MINVALUE) TO ('2024-02-01')
CREATE TABLE events_late PARTITION OF events DEFAULT
CREATE TABLE audit (id serial PRIMARY KEY, task_id int NOT NULL, points int)
CREATE TABLE secrets (id int PRIMARY KEY, owner text)
ALTER TABLE secrets ENABLE ROW LEVEL SECURITY
CREATE POLICY own ON secrets USING (owner = current_user)
CREATE SEQUENCE tickets

-- schema: teams and members report only the key of an old row
ALTER TABLE users REPLICA IDENTITY FULL
ALTER TABLE projects REPLICA IDENTITY FULL
ALTER TABLE tasks REPLICA IDENTITY FULL
ALTER TABLE events_early REPLICA IDENTITY FULL
ALTER TABLE events_late REPLICA IDENTITY FULL

-- schema: routines
CREATE FUNCTION note_edit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO audit (task_id, points) VALUES (NEW.id, NEW.points); UPDATE projects SET edits = edits + 1 WHERE id = NEW.project_id; RETURN NULL; END $$
CREATE TRIGGER note_edit AFTER UPDATE OF points ON tasks FOR EACH ROW EXECUTE FUNCTION note_edit()
CREATE FUNCTION task_count(who bigint) RETURNS bigint LANGUAGE sql STABLE AS 'SELECT count(*) FROM tasks WHERE user_id = who'
CREATE FUNCTION pay(who bigint) RETURNS int LANGUAGE sql AS 'UPDATE users SET balance = balance + 1 WHERE id = who; SELECT 1'
CREATE MATERIALIZED VIEW task_totals AS SELECT count(*) AS n FROM tasks
