-- schema: tables
CREATE TABLE teams (id int PRIMARY KEY, name varchar(40) NOT NULL, parent_id int)
CREATE TABLE users (id bigint PRIMARY KEY, team_id int, manager_id bigint, name varchar(40) NOT NULL, email varchar(80) COLLATE utf8mb4_unicode_ci, code char(4) COLLATE utf8mb4_bin, token uuid, balance decimal(8, 2), born date, active boolean NOT NULL, avatar varbinary(8), settings json, FOREIGN KEY (team_id) REFERENCES teams (id) ON UPDATE CASCADE ON DELETE SET NULL)
CREATE TABLE projects (id int unsigned PRIMARY KEY, team_id int NOT NULL, slug varchar(20) CHARACTER SET latin1 NOT NULL, budget double, edits int NOT NULL DEFAULT 0, UNIQUE (team_id, slug), FOREIGN KEY (team_id) REFERENCES teams (id) ON UPDATE CASCADE ON DELETE CASCADE)
CREATE TABLE tasks (id int PRIMARY KEY, project_id int unsigned NOT NULL, user_id bigint, state enum('open', 'doing', 'done') NOT NULL, title text NOT NULL, points smallint, tags set('bug', 'ui'), due datetime(3), FOREIGN KEY (project_id) REFERENCES projects (id) ON UPDATE CASCADE ON DELETE CASCADE, FOREIGN KEY (user_id) REFERENCES users (id) ON UPDATE CASCADE ON DELETE SET NULL)
CREATE TABLE members (project_id int unsigned, user_id bigint, role varchar(10) NOT NULL, PRIMARY KEY (project_id, user_id), FOREIGN KEY (project_id) REFERENCES projects (id) ON UPDATE CASCADE ON DELETE CASCADE, FOREIGN KEY (user_id) REFERENCES users (id) ON UPDATE CASCADE ON DELETE CASCADE)
CREATE TABLE events (id int, day date, user_id bigint, amount int, PRIMARY KEY (id, day)) PARTITION BY RANGE COLUMNS (day) (PARTITION early VALUES LESS THAN ('2024-02-01'), PARTITION late VALUES LESS THAN (MAXVALUE))
CREATE TABLE audit (id int AUTO_INCREMENT PRIMARY KEY, task_id int NOT NULL, points int)
CREATE TABLE secrets (id int PRIMARY KEY, owner varchar(80))
CREATE VIEW own_secrets AS SELECT id FROM secrets WHERE owner = current_user()
CREATE SEQUENCE tickets

-- schema: routines
CREATE TRIGGER note_edit AFTER UPDATE ON tasks FOR EACH ROW IF NOT NEW.points <=> OLD.points THEN INSERT INTO audit (task_id, points) VALUES (NEW.id, NEW.points); UPDATE projects SET edits = edits + 1 WHERE id = NEW.project_id; END IF
CREATE FUNCTION task_count(who bigint) RETURNS bigint DETERMINISTIC READS SQL DATA RETURN (SELECT count(*) FROM tasks WHERE user_id = who)
CREATE FUNCTION pay(who bigint) RETURNS int DETERMINISTIC MODIFIES SQL DATA BEGIN UPDATE users SET balance = balance + 1 WHERE id = who; RETURN 1; END
