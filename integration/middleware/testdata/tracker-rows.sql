-- schema: indexes, whose columns the feed watches
CREATE INDEX users_team ON users (team_id)
CREATE INDEX users_manager ON users (manager_id)
CREATE INDEX users_name ON users (name)
CREATE INDEX users_email ON users (email)
CREATE INDEX users_code ON users (code)
CREATE INDEX users_token ON users (token)
CREATE INDEX users_balance ON users (balance)
CREATE INDEX users_born ON users (born)
CREATE INDEX users_avatar ON users (avatar)
CREATE INDEX tasks_project ON tasks (project_id, state)
CREATE INDEX tasks_user ON tasks (user_id)
CREATE INDEX members_user ON members (user_id)
CREATE INDEX events_user ON events (user_id)
CREATE INDEX audit_task ON audit (task_id)

-- schema: views, and a table that is not watched
CREATE VIEW open_tasks AS SELECT id, project_id, user_id, title, points FROM tasks WHERE state <> 'done'
CREATE VIEW big_tasks AS SELECT id AS task, points * 2 AS effort FROM open_tasks WHERE points > 1
CREATE VIEW user_cards AS SELECT u.id, u.name, t.name AS team FROM users u LEFT JOIN teams t ON t.id = u.team_id
CREATE VIEW workloads AS SELECT user_id, count(*) AS n, sum(points) AS points FROM tasks GROUP BY user_id
CREATE VIEW swapped AS SELECT id AS manager_id, manager_id AS id, name FROM users
CREATE VIEW featured AS SELECT id, name FROM teams
CREATE VIEW overdue AS SELECT id FROM tasks WHERE due < now()
CREATE TABLE scratch (id int PRIMARY KEY, n int)

-- rows: those from 900 on are named by no query
INSERT INTO teams VALUES (1, 'Core', NULL), (2, 'Web', 1), (3, 'Empty', 2), (900, 'Aside', NULL)
INSERT INTO users VALUES (1, 1, NULL, 'Ann', 'ann@example.com', 'a', 'a0000000-0000-4000-8000-000000000001', 1.5, '2024-01-10', true, 'x', '{"theme": "dark"}'), (2, 1, 1, 'Bob', 'bob@example.com', 'b', 'a0000000-0000-4000-8000-000000000002', 2, '2024-02-10', true, '', '{}'), (3, 2, 2, 'Zoë', NULL, NULL, NULL, NULL, NULL, false, NULL, NULL), (900, 900, 900, 'Aside', 'aside@example.com', 'z', 'f0000000-0000-4000-8000-000000000009', 900, '2020-01-01', true, 'aside', '{}')
INSERT INTO projects VALUES (1, 1, 'api', 0.1, 0), (2, 1, 'web', NULL, 0), (3, 2, 'api', 1e10, 0), (900, 900, 'aside', 0, 0)
INSERT INTO tasks VALUES (1, 1, 1, 'open', 'Fix login', 3, NULL, '2024-01-10 12:00:00.5'), (2, 1, 2, 'doing', 'Add search', 5, NULL, NULL), (3, 2, 3, 'done', 'Fix layout', NULL, NULL, '2024-03-10'), (4, 3, NULL, 'open', '', 1, NULL, NULL), (5, 2, 1, 'open', 'Write docs', 2, NULL, NULL), (6, 3, 2, 'done', 'Ship', 8, NULL, NULL), (900, 900, 900, 'open', 'Aside', 1, NULL, NULL)
INSERT INTO members VALUES (1, 1, 'owner'), (1, 2, 'guest'), (2, 2, 'owner'), (2, 3, 'guest'), (3, 3, 'owner'), (3, 1, 'guest'), (900, 900, 'owner')
INSERT INTO events VALUES (1, '2024-01-10', 1, 10), (2, '2024-02-10', 2, 20), (3, '2024-03-10', 3, 30), (4, '2024-01-10', 2, 40), (900, '2020-01-01', 900, 0)
INSERT INTO scratch VALUES (1, 1), (2, 2), (3, 3)
CREATE TABLE first_teams AS SELECT * FROM teams
CREATE TABLE first_users AS SELECT * FROM users
CREATE TABLE first_projects AS SELECT * FROM projects
CREATE TABLE first_tasks AS SELECT * FROM tasks
CREATE TABLE first_members AS SELECT * FROM members
