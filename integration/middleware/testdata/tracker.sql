-- pinned: look-ups
SELECT * FROM users WHERE id = {user}
SELECT * FROM teams WHERE id = {=team}
SELECT name, balance FROM users u WHERE {user} = u.id AND active LIMIT 1
SELECT name FROM users WHERE id = {usertext}
SELECT name FROM users WHERE id = {spare}
SELECT id, name FROM users WHERE manager_id = {maybe}
SELECT id FROM users WHERE name = {name}
SELECT id FROM users WHERE code = {code}
SELECT id FROM users WHERE balance = {price}
SELECT id FROM users WHERE born = {day}
SELECT id FROM users WHERE avatar = {bytes}
SELECT * FROM projects WHERE team_id = {team} AND slug = {slug}
SELECT role FROM members WHERE project_id = {project} AND user_id = {user}
SELECT * FROM tasks WHERE project_id = {project} AND state = {state} ORDER BY id DESC LIMIT {few} OFFSET 0
SELECT * FROM events WHERE user_id = {user}
SELECT task_id, points FROM audit WHERE task_id = {task} ORDER BY id
/* a tag for tracing */ select Title from tasks where (ID = {task}) -- and a remark

-- pinned: lists, aggregates and windows over pinned rows
SELECT id, name FROM users WHERE id IN ({user}, {=user}, {spare})
SELECT title FROM tasks WHERE id = {task} OR id = {task}
SELECT count(*), sum(points), avg(points), max(due) FROM tasks WHERE project_id = {project}
SELECT state, count(DISTINCT user_id) FROM tasks WHERE project_id IN ({project}, {project}) GROUP BY state HAVING count(*) > 0
SELECT id, rank() OVER (ORDER BY points, id), sum(points) OVER () FROM tasks WHERE user_id = {user}
SELECT EXISTS (SELECT 1 FROM members WHERE user_id = {user} AND role = {role})

-- pinned: each of several tables
SELECT u.name, t.title FROM users u JOIN tasks t ON t.user_id = u.id WHERE u.id = {user}
SELECT p.slug, p.edits, t.title FROM projects p LEFT JOIN tasks t ON t.project_id = p.id AND t.state = 'open' WHERE p.id = {project}
SELECT name, (SELECT count(*) FROM tasks WHERE user_id = {user1}) FROM users WHERE id = {user1}
SELECT title FROM tasks WHERE id = {task} UNION ALL SELECT title FROM tasks WHERE user_id = {user}
WITH mine AS (SELECT * FROM tasks WHERE user_id = {user}) SELECT count(*), min(title) FROM mine
SELECT * FROM open_tasks WHERE project_id = {project}
SELECT effort FROM big_tasks WHERE task = {task}
SELECT name, manager_id FROM swapped WHERE id = {user}

-- cached: conditions that must not pin
SELECT id, name FROM users WHERE id = {user} OR name = {name}
SELECT id, name FROM users WHERE NOT (id = {user})
SELECT id, points FROM tasks WHERE id NOT IN ({task}, {task})
SELECT id, name FROM users WHERE id IN ({user}, NULL)
SELECT id, name FROM users WHERE id + 1 = {user}
SELECT id, name FROM users WHERE (id = {user}) IS NOT TRUE
SELECT id, name FROM users WHERE CASE WHEN id = {user} THEN false ELSE true END
SELECT id, name FROM users WHERE coalesce(manager_id, 1) = {user}
SELECT id FROM users WHERE lower(name) = lower({name})
SELECT id FROM users WHERE email = {email}
SELECT id FROM users WHERE token = {token}
SELECT id, name FROM users WHERE active = {flag}
SELECT id, title FROM tasks WHERE user_id IS NULL OR points IS NULL
SELECT id, points FROM tasks WHERE id BETWEEN {task} AND 6 AND title LIKE 'Fix%'
SELECT id, points FROM tasks WHERE (project_id, id) > ({project}, {task}) ORDER BY project_id, id LIMIT 3
SELECT role FROM members WHERE (project_id, user_id) IN ((1, {user}), ({project}, 3))
SELECT id = {user}, name FROM users

-- cached: joins
SELECT t.title, p.slug, m.name FROM tasks t JOIN projects p ON p.id = t.project_id JOIN teams m ON m.id = p.team_id WHERE t.id = {task}
SELECT u.name, t.points FROM users u LEFT JOIN tasks t ON t.user_id = u.id AND u.id = {user}
SELECT u.name, t.points FROM users u RIGHT JOIN tasks t ON t.user_id = u.id AND t.id = {task}
SELECT u.name FROM users u LEFT JOIN tasks t ON t.user_id = u.id AND t.project_id = {project} WHERE t.id IS NULL
SELECT u.name, boss.name FROM users u JOIN users boss ON boss.id = u.manager_id WHERE u.id IN (2, {user})
SELECT title, role FROM tasks JOIN members USING (project_id, user_id) WHERE user_id = {user}
SELECT title, role FROM tasks NATURAL LEFT JOIN members WHERE project_id = {project}
SELECT a.name, b.name FROM users a CROSS JOIN teams b WHERE a.id = {user}
SELECT u.name, e.amount FROM users u, events e WHERE e.user_id = u.id AND e.day = {day}

-- cached: subqueries
SELECT name FROM users WHERE id IN (SELECT user_id FROM members WHERE project_id = {project})
SELECT name FROM users u WHERE NOT EXISTS (SELECT 1 FROM tasks t WHERE t.user_id = u.id AND t.state = {state})
SELECT name, (SELECT sum(points) FROM tasks WHERE u.id = {user}) FROM users u
SELECT id, points FROM tasks WHERE id = {task} AND points >= (SELECT avg(points) FROM tasks)
SELECT id FROM tasks WHERE points >= ALL (SELECT points FROM tasks WHERE project_id = {project} AND points IS NOT NULL)
SELECT * FROM (SELECT id, points FROM tasks ORDER BY points DESC, id LIMIT 3) top WHERE id = {task}
SELECT * FROM (SELECT id, row_number() OVER (ORDER BY points, id) AS place, sum(points) OVER () AS total FROM tasks) ranked WHERE id = {task}
SELECT * FROM (SELECT max(id) AS id, count(*) AS n FROM tasks GROUP BY project_id) latest WHERE id IN (2, 5, {task})

-- cached: CTEs, set operations, aggregates and views
WITH RECURSIVE chain AS (SELECT id, manager_id, name FROM users WHERE id = {user} UNION SELECT u.id, u.manager_id, u.name FROM users u JOIN chain c ON u.id = c.manager_id) SELECT name FROM chain
WITH users AS (SELECT user_id AS id, title FROM tasks) SELECT title FROM users WHERE id = {user}
WITH t AS (SELECT id, points FROM tasks) SELECT a.points, b.points FROM t a JOIN t b ON b.id = a.id + 1 WHERE a.id = {task}
SELECT name FROM users WHERE id = {user} UNION SELECT name FROM teams
SELECT id FROM users EXCEPT SELECT user_id FROM tasks WHERE project_id = {project}
SELECT user_id FROM members INTERSECT SELECT user_id FROM tasks WHERE state = {state}
SELECT DISTINCT state, project_id FROM tasks ORDER BY state, project_id
SELECT day, sum(amount) FROM events GROUP BY day ORDER BY day
SELECT * FROM user_cards WHERE id = {user}
SELECT * FROM workloads WHERE user_id = {user}
SELECT * FROM featured WHERE id = {team}

-- passed: locks, the clock, chance, the session, functions and unwatched tables
SELECT name FROM users WHERE id = {user} FOR UPDATE
SELECT id FROM tasks WHERE due < now()
SELECT id FROM users WHERE born < CURRENT_DATE
SELECT * FROM overdue
SELECT name, current_user FROM users WHERE id = {user}
SELECT name, task_count(id) FROM users WHERE id = {user}
SELECT name FROM users WHERE id IN (SELECT n FROM scratch)
SELECT count(*) FROM information_schema.schemata

-- aside: rows that no query names
UPDATE users SET name = 'Aside {=n}', balance = balance + 1 WHERE id = 900; UPDATE tasks SET points = points + 1 WHERE id = 900; UPDATE teams SET parent_id = {n} WHERE id = 900; UPDATE events SET amount = amount + 1 WHERE id = 900; DELETE FROM members WHERE user_id = 900; INSERT INTO members VALUES (900, 900, 'guest')

-- write: values that queries look for
UPDATE users SET name = {name}, email = {email}, code = {code}, token = {token} WHERE id = {user}
UPDATE users SET name = {name}, email = {email}, code = {code}, token = {token} WHERE id <> {user} AND id < 900
UPDATE users SET balance = {price}, born = {day}, avatar = {bytes}, active = NOT active WHERE id IN ({user}, {user})
UPDATE users SET manager_id = {maybe}, team_id = {team}, name = {name} WHERE id = {user}
UPDATE tasks SET points = {n} WHERE id = {task}
UPDATE tasks SET points = {n}, state = {state}, title = 'Fix {=n}' WHERE project_id = {project}
UPDATE tasks SET project_id = {project}, user_id = {maybe}, due = {day} WHERE id IN ({task}, {task})
UPDATE teams SET name = 'Team {=n}' WHERE id = {team}; UPDATE scratch SET n = {user} WHERE id = {few}
UPDATE events SET day = {day}, user_id = {user}, amount = {n} WHERE id IN ({event}, {event})
DELETE FROM members WHERE user_id = {user1}; INSERT INTO members VALUES ({project}, {user1}, {role})
DELETE FROM users WHERE id = {spare1}; INSERT INTO users (id, name, code, balance, born, avatar, active) VALUES ({spare1}, {name}, {code}, {price}, {day}, {bytes}, true) RETURNING id
SELECT pay({user})

-- write: DDL
CREATE OR REPLACE VIEW featured AS SELECT {team_id AS id, name FROM users|id, name FROM teams}
ALTER TABLE teams {ADD COLUMN motto int DEFAULT 7|DROP COLUMN motto}

-- drain: cascades
DELETE FROM {projects|teams|users} WHERE id = {team}
UPDATE users SET id = {spare} WHERE id = {user}; UPDATE projects SET id = {spare} WHERE id = {project}

-- refill: the first rows
DELETE FROM projects WHERE id IN (4, 5)
DELETE FROM users WHERE id IN (4, 5)
INSERT INTO teams (id, name, parent_id) SELECT * FROM first_teams WHERE id NOT IN (SELECT id FROM teams)
INSERT INTO users SELECT * FROM first_users WHERE id NOT IN (SELECT id FROM users)
INSERT INTO projects SELECT * FROM first_projects WHERE id NOT IN (SELECT id FROM projects)
INSERT INTO tasks SELECT * FROM first_tasks WHERE id NOT IN (SELECT id FROM tasks)
INSERT INTO members SELECT * FROM first_members WHERE (project_id, user_id) NOT IN (SELECT project_id, user_id FROM members)
