-- pinned: arrays and domains
SELECT title, release_year, special_features[1], fulltext FROM film WHERE film_id = ANY({films})

-- cached: partitions, text search and arrays
SELECT sum(amount) FROM payment_p2022_03 WHERE customer_id = {customer}
SELECT sum(amount) FROM payment WHERE customer_id = {customer} AND payment_date >= '2022-04-01 00:00+00'
SELECT film_id FROM film WHERE fulltext @@ to_tsquery('english', 'academy & dinosaur')
SELECT title FROM film WHERE film_id < 9 AND special_features @> ARRAY['Deleted Scenes']

-- passed: functions in SQL, one of them in a view
SELECT * FROM film_in_stock({film}, {store})
SELECT title, category, price FROM film_list WHERE fid = {film}

-- write: rows move between partitions
UPDATE payment SET payment_date = '{2022-03-15|2022-05-15}' WHERE customer_id = {customer}
