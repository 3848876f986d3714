-- pinned: arrays, casts, JSON and partitions
SELECT id, name FROM users WHERE id = ANY({users})
SELECT id FROM users WHERE name = ANY({names}::text[])
SELECT id FROM users WHERE token = {token}::uuid
SELECT settings->>'theme', to_jsonb(u) FROM public.users u WHERE id = {user}::int
SELECT array_agg(title ORDER BY id), string_agg(title, ', ' ORDER BY id), count(*) FILTER (WHERE state = 'open') FROM tasks WHERE project_id = {project}
SELECT id, tag FROM tasks, unnest(tags) tag WHERE id = {task}
SELECT amount FROM events WHERE id = {event} AND day = {day}

-- cached: PostgreSQL's own forms
SELECT amount FROM events_early WHERE user_id = {user}
SELECT id, name FROM users WHERE id <> ALL({users})
SELECT id FROM tasks WHERE {tag} = ANY(tags) OR tags && ARRAY['old']
SELECT id FROM users WHERE settings @> '{"theme": "dark"}'
SELECT id FROM users WHERE name ILIKE {name}
SELECT id FROM users WHERE name = {name} COLLATE caseless
SELECT id, name FROM users WHERE manager_id IS NOT DISTINCT FROM {maybe}
SELECT id, name FROM users WHERE ({maybe1}::bigint IS NULL OR id = {maybe1})
SELECT u.name, t.points FROM users u FULL JOIN tasks t ON t.user_id = u.id AND u.id = {user} AND t.id = {task}
SELECT u.name, t.title FROM users u LEFT JOIN LATERAL (SELECT title FROM tasks WHERE user_id = u.id ORDER BY points, id LIMIT 1) t ON true WHERE u.team_id = {team}
SELECT * FROM (SELECT DISTINCT ON (project_id) id, points FROM tasks ORDER BY project_id, points DESC, id) best WHERE id = {task}
SELECT project_id, state, sum(points) FROM tasks GROUP BY ROLLUP (project_id, state)
SELECT u.name FROM unnest({users}::bigint[]) wanted (id) JOIN users u USING (id)
SELECT p.slug, (SELECT json_agg(json_build_object('id', t.id, 'points', t.points) ORDER BY t.id) FROM tasks t WHERE t.project_id = p.id) FROM projects p WHERE p.team_id = {team}
SELECT date_trunc('month', due), extract(year FROM due), to_char(due, 'YYYY-MM'), due + interval '1 day', due::date FROM tasks WHERE id < 900
SELECT concat(name, ' ', code), format('%s', balance), id::text || name FROM users WHERE id < 900

-- passed: PostgreSQL's own forms
SELECT name FROM users WHERE id = {user} FOR KEY SHARE
WITH gone AS (DELETE FROM scratch WHERE id < 0 RETURNING id) SELECT count(*) FROM gone
SELECT name FROM users WHERE id = {user} AND random() < 2
SELECT name FROM users TABLESAMPLE BERNOULLI (100)
SELECT id FROM tasks WHERE due < 'now'
SELECT name, current_setting('search_path') FROM users WHERE id = {user}
SELECT nextval('tickets') > 0
SELECT * FROM secrets
SELECT * FROM task_totals

-- write: PostgreSQL's own forms
UPDATE tasks SET tags = ARRAY[{tag}] WHERE id IN ({task}, {task}) RETURNING id
WITH moved AS (UPDATE users SET settings = jsonb_build_object('theme', {'light'|'dark'}) WHERE id <= {user} RETURNING id) SELECT count(*) FROM moved
TRUNCATE events_early; INSERT INTO events VALUES ({event}, '2024-01-10', {user}, {n}), (900, '2020-01-01', 900, 0) ON CONFLICT (id, day) DO UPDATE SET amount = excluded.amount
