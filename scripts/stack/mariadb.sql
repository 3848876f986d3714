-- The sidecar's user, with the least that it needs. The image makes the database and the shop's user.
CREATE USER freshet IDENTIFIED BY 'freshet';
GRANT REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO freshet;
GRANT SELECT ON shop.* TO freshet;
