-- pinned: MariaDB's own forms
SELECT `name`, JSON_VALUE(settings, '$.theme'), IFNULL(code, '-') FROM `freshet`.`users` WHERE `users`.`id` = {user} LIMIT 0, 1
SELECT GROUP_CONCAT(title ORDER BY id SEPARATOR ', '), SUM(IF(state = 'open', 1, 0)) FROM tasks FORCE INDEX (tasks_project) WHERE project_id = {project}
SELECT amount FROM events WHERE id = {event} AND day = {day}
SELECT DATE_FORMAT(due, '%Y-%m'), due + INTERVAL 1 DAY, CAST(points AS CHAR), tags FROM tasks WHERE id = {task}

-- cached: comparisons that convert
SELECT id, name FROM users WHERE name = 0
SELECT id, name FROM users WHERE name = {few} - 1
SELECT name FROM users WHERE id = '2abc'
SELECT name FROM users WHERE id = {price}
SELECT id FROM users WHERE code = {few} - {few}
SELECT id FROM users WHERE code = {code} COLLATE utf8mb4_general_ci
SELECT id FROM users WHERE BINARY name = {name}
SELECT id FROM users WHERE born = 20240110
SELECT id FROM users WHERE born = '2024-2-10'
SELECT id, points FROM tasks WHERE state = {few}

-- cached: MariaDB's own forms
SELECT amount FROM events PARTITION (early) WHERE user_id = {user}
SELECT id, name FROM users WHERE manager_id <=> {maybe}
SELECT id, name FROM users WHERE id = {user} XOR active
SELECT id, name FROM users WHERE id = {user} || id = 3 && active
SELECT id FROM tasks WHERE FIND_IN_SET({tag}, tags)
SELECT id FROM users WHERE name REGEXP '^[ab]'
SELECT project_id, SUM(points) FROM tasks GROUP BY project_id WITH ROLLUP
SELECT user_id AS id, points FROM tasks HAVING id = {user}
SELECT u.name, t.title FROM users u STRAIGHT_JOIN tasks t ON t.user_id = u.id WHERE t.project_id = {project}

-- passed: MariaDB's own forms
SELECT name FROM users WHERE id = {user} LOCK IN SHARE MODE
SELECT name FROM users WHERE id = {user} AND RAND() < 2
SELECT name FROM users WHERE id = {user} AND UNIX_TIMESTAMP() > 0
SELECT name, @@sql_mode, @unset FROM users WHERE id = {user}
SELECT SQL_CALC_FOUND_ROWS name FROM users ORDER BY id LIMIT 1
SELECT name FROM users WHERE id = {user} AND LAST_INSERT_ID() >= 0
SELECT name FROM users WHERE id = {user} /*M! AND RAND() < 2 */
SELECT NEXTVAL(tickets) > 0
SELECT * FROM own_secrets

-- write: MariaDB's own forms
UPDATE tasks t JOIN users u ON u.id = t.user_id SET t.tags = {tag}, u.settings = JSON_OBJECT('theme', {n}) WHERE u.id <= {user}
ALTER TABLE events TRUNCATE PARTITION early; REPLACE INTO events VALUES ({event}, '2024-01-10', {user}, {n}), (900, '2020-01-01', 900, 0)
INSERT INTO users (id, name, active) VALUES ({user}, '{1|2}st', true) ON DUPLICATE KEY UPDATE name = VALUES(name), code = '{1|2}'
