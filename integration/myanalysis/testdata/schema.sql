CREATE TABLE users (
  id INT PRIMARY KEY, email VARCHAR(50) UNIQUE, code VARCHAR(10) COLLATE utf8mb4_bin, token BINARY(2),
  state ENUM('new', 'old'), born DATE, seen DATETIME, wakes TIME, class YEAR, flags BIT(8), score DECIMAL(6,2),
  note TEXT, doc JSON, team_id INT, `rank` INT,
  KEY (code), KEY (token), KEY (state), KEY (born), KEY (seen), KEY (wakes), KEY (class), KEY (flags), KEY (score),
  KEY (team_id), FULLTEXT (note));
CREATE TABLE teams (team_id INT PRIMARY KEY, name VARCHAR(50), parent_id INT, KEY (name), KEY (parent_id));
CREATE TABLE orders (id BIGINT PRIMARY KEY, user_id INT, total DECIMAL(8,2), placed DATETIME, label VARCHAR(50), KEY (user_id), KEY (label));
CREATE TABLE items (order_id BIGINT, line INT, PRIMARY KEY (order_id, line));
CREATE TABLE parts (id INT PRIMARY KEY) PARTITION BY HASH (id) PARTITIONS 2;
CREATE TABLE people (
  id INT PRIMARY KEY, born DATE, twice INT AS (id * 2) VIRTUAL,
  age INT AS (timestampdiff(YEAR, born, now())) VIRTUAL, adult BOOL AS (age >= 18) VIRTUAL);
CREATE TABLE hidden (id INT PRIMARY KEY, team_id INT INVISIBLE, other INT, KEY (team_id), KEY (other));
CREATE TABLE prices (id INT PRIMARY KEY) WITH SYSTEM VERSIONING;
CREATE TABLE scratch (id INT PRIMARY KEY) ENGINE=MEMORY;
CREATE SEQUENCE ids;
CREATE FUNCTION twice(n INT) RETURNS INT DETERMINISTIC RETURN n * 2;
CREATE FUNCTION bin_to_uuid(n INT) RETURNS INT READS SQL DATA RETURN (SELECT count(*) FROM teams);
CREATE FUNCTION `left`(n INT) RETURNS INT READS SQL DATA RETURN (SELECT count(*) FROM teams);
CREATE FUNCTION `mid`(n INT) RETURNS INT READS SQL DATA RETURN (SELECT count(*) FROM teams);
CREATE VIEW new_users (number, address) AS SELECT id, email FROM users WHERE state = 'new';
CREATE VIEW new_orders AS SELECT o.id, n.number, n.address FROM new_users n JOIN orders o ON o.user_id = n.number;
CREATE VIEW spending AS SELECT user_id, sum(total) AS total, count(*) AS n FROM orders GROUP BY user_id;
CREATE VIEW latest AS SELECT * FROM orders ORDER BY placed DESC LIMIT 5;
CREATE VIEW recent AS SELECT * FROM orders WHERE placed > now() - INTERVAL 1 DAY;
CREATE VIEW doubled AS SELECT twice(id) AS n FROM users;
CREATE VIEW smiling AS SELECT id FROM orders WHERE label = '😀';
CREATE VIEW tree AS WITH RECURSIVE t AS (
  SELECT team_id, 0 AS depth FROM teams WHERE team_id = 1
  UNION ALL SELECT c.team_id, depth + 1 FROM teams c JOIN t ON c.parent_id = t.team_id) SELECT * FROM t;
CREATE VIEW busy AS SELECT
  u.id, 'it''s \\' AS odd, CAST(u.score AS CHAR) AS a, CAST(u.score AS SIGNED) AS b, CAST(u.seen AS DATE) AS c, BINARY u.email AS d,
  CONVERT(u.email USING latin1) AS e, u.email COLLATE utf8mb4_bin AS f, datediff(u.seen, u.born) AS g, u.id % 2 AS h, u.id DIV 2 AS i,
  CASE u.state WHEN 'new' THEN 1 ELSE 0 END AS j, trim(LEADING 'x' FROM u.email) AS k, u.seen + INTERVAL 1 MONTH AS l,
  extract(YEAR FROM u.seen) AS m, date_format(u.seen, '%Y') AS n, json_value(u.doc, '$.a') AS o, NOT u.id AS p,
  rank() OVER (PARTITION BY u.team_id ORDER BY u.score DESC) AS q, sum(u.score) OVER (ORDER BY u.id ROWS 2 PRECEDING) AS r,
  u.email NOT LIKE 'a!%' ESCAPE '!' AS s, u.email NOT REGEXP 'a' AS t, coalesce(u.note, '') AS v, week(u.seen) AS w,
  timestampdiff(DAY, u.born, u.seen) AS x, position('a' IN u.email) AS y, u.id > ALL (SELECT line FROM items) AS z,
  DATE '2020-01-01' AS aa, u.id IS NOT TRUE AS ab, char(65) AS ac, weekday(u.born) AS ad, -u.id AS ae, 0x41 AS af
  FROM users u WHERE NOT EXISTS (SELECT 1 FROM orders o WHERE o.user_id = u.id) AND NOT u.id IN (SELECT team_id FROM teams);
