CREATE ROLE shop LOGIN PASSWORD 'shop';
ALTER DATABASE shop OWNER TO shop;

-- The sidecar's role, with the least that it needs. The shop's tables do not exist yet, so the publication cannot list them.
CREATE ROLE freshet LOGIN REPLICATION PASSWORD 'freshet';
CREATE PUBLICATION freshet FOR ALL TABLES;
