-- pinned: look-ups
SELECT * FROM film WHERE film_id = {film}
SELECT * FROM customer WHERE customer_id = {customer}
SELECT actor_id, first_name FROM actor WHERE last_name = {name}
SELECT film_id, rating, special_features FROM film WHERE title = {title}
SELECT * FROM rental WHERE rental_id IN ({rental}, {rental})
SELECT count(*) FROM inventory WHERE store_id = {store} AND film_id = {film}
SELECT rental_id, return_date FROM rental WHERE customer_id = {customer} ORDER BY rental_date DESC, rental_id LIMIT 3
SELECT count(*), sum(amount), max(payment_date) FROM payment WHERE customer_id = {customer}
SELECT f.title, count(r.actor_id) FROM film f LEFT JOIN film_actor r ON r.film_id = f.film_id WHERE f.film_id = {film} GROUP BY f.title

-- cached: a rental shop's pages and reports
SELECT a.first_name, a.last_name FROM actor a JOIN film_actor USING (actor_id) WHERE film_id = {film}
SELECT f.title, l.name, o.name FROM film f JOIN language l ON l.language_id = f.language_id LEFT JOIN language o ON o.language_id = f.original_language_id WHERE f.film_id = {film}
SELECT c.last_name, a.address, y.city FROM customer c JOIN address a USING (address_id) JOIN city y USING (city_id) WHERE c.customer_id = {customer}
SELECT i.inventory_id FROM inventory i WHERE i.store_id = {store} AND i.film_id = {film} AND NOT EXISTS (SELECT 1 FROM rental r WHERE r.inventory_id = i.inventory_id AND r.return_date IS NULL)
SELECT title, rental_rate FROM film WHERE rating = {rating} AND film_id < 20 ORDER BY film_id LIMIT 5
SELECT rating, count(*), round(avg(rental_rate), 3) FROM film GROUP BY rating
SELECT title FROM film WHERE film_id < 30 AND film_id IN (SELECT film_id FROM film_category WHERE category_id = {category})
SELECT payment_id, sum(amount) OVER (ORDER BY payment_date, payment_id) FROM payment WHERE customer_id = {customer} ORDER BY payment_id DESC LIMIT 3
WITH spent AS (SELECT customer_id, sum(amount) AS total FROM payment WHERE customer_id IN (1, 2) GROUP BY customer_id) SELECT last_name, total FROM customer JOIN spent USING (customer_id)
SELECT first_name FROM actor WHERE last_name = {name1} UNION SELECT first_name FROM customer WHERE last_name = {name1}
SELECT DISTINCT b.actor_id FROM film_actor a JOIN film_actor b ON b.film_id = a.film_id WHERE a.actor_id = {actor} AND a.film_id < 4
SELECT * FROM customer_list WHERE id = {customer}
SELECT * FROM staff_list

-- passed: the clock, locks and functions that read tables
SELECT count(*) FROM rental WHERE customer_id = {customer} AND rental_date < now()
SELECT active FROM customer WHERE customer_id = {customer} FOR UPDATE
SELECT inventory_in_stock({copy})

-- aside: rows that no query names
UPDATE film SET length = length + 1 WHERE film_id = 900; UPDATE customer SET email = '{=n}@example.com' WHERE customer_id = 500; UPDATE actor SET first_name = 'A{=n}' WHERE actor_id = 150; UPDATE rental SET staff_id = 3 - staff_id WHERE rental_id = 9000; INSERT INTO payment (payment_id, customer_id, staff_id, rental_id, amount, payment_date) SELECT max(payment_id) + 100, 500, 1, 9000, 1, '2022-03-15' FROM payment

-- write: a day in the shop
UPDATE film SET title = {title}, rental_rate = {n}, rating = {rating} WHERE film_id IN ({film}, {film})
UPDATE film SET original_language_id = {store}, rental_rate = {n} WHERE film_id <= 3; UPDATE language SET name = 'L{=n}' WHERE language_id = 1
UPDATE actor SET last_name = {name}, first_name = 'A{=n}' WHERE actor_id <= {actor}
UPDATE customer SET last_name = {name}, address_id = {address} WHERE customer_id = {customer}
UPDATE address SET address = '{=n} Main Street' WHERE address_id IN (3, {address}); UPDATE customer SET first_name = 'C{=n}' WHERE customer_id <= 2
UPDATE rental SET customer_id = {customer}, inventory_id = {copy}, return_date = {NULL|'2022-08-20'}, rental_date = '2022-08-{=n}' WHERE rental_id = {rental}
UPDATE payment SET amount = {n} WHERE customer_id = {customer}
UPDATE inventory SET store_id = 3 - store_id, film_id = {film} WHERE inventory_id IN (1, 2, 9)
DELETE FROM film_actor WHERE actor_id = {actor1} AND film_id <= 3; INSERT INTO film_actor (actor_id, film_id) VALUES ({actor1}, {film})
UPDATE film_category SET category_id = {category} WHERE film_id <= 3

-- drain: keys that cascade
UPDATE film SET film_id = 1001 WHERE film_id = {film}; UPDATE actor SET actor_id = 201 WHERE actor_id = {actor}

-- refill: the keys return
UPDATE film SET film_id = (SELECT free FROM (SELECT 6 - sum(film_id) AS free FROM film WHERE film_id <= 3) ids) WHERE film_id = 1001
UPDATE actor SET actor_id = (SELECT free FROM (SELECT 3 - sum(actor_id) AS free FROM actor WHERE actor_id <= 2) ids) WHERE actor_id = 201
