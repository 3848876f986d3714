-- pinned: a table that triggers fill
SELECT title FROM film_text WHERE film_id = {film}

-- cached: sets, years and views
SELECT title FROM film WHERE film_id < 9 AND FIND_IN_SET('Deleted Scenes', special_features) AND release_year = 2006
SELECT YEAR(payment_date), MONTH(payment_date), SUM(amount) FROM payment WHERE customer_id = {customer} GROUP BY 1, 2
SELECT title, category, price FROM film_list WHERE FID = {film}

-- passed: a function that is declared deterministic, and a full-text search
SELECT get_customer_balance({customer}, '2005-05-26')
SELECT film_id FROM film_text WHERE MATCH (title, description) AGAINST ('+academy +dinosaur' IN BOOLEAN MODE)

-- write: a delete that sets a column to NULL
DELETE FROM rental WHERE customer_id = {customer} AND rental_id > 2 ORDER BY rental_date DESC LIMIT 1
