// Package redisconn turns one URL into a connection to a Redis server, a
// Sentinel group or a Cluster. It knows nothing of what is stored there.
//
//	redis://user:password@host:6379/0                 one server, or a node of a Cluster
//	redis://host1,host2?addr=host3                    several nodes of a Cluster
//	redis://user:password@host1:26379?master_set=name Sentinel, as rueidis writes it
//	redis://host1:26379?master_name=name&password=…   Sentinel, as go-redis writes it
//	redis+sentinel://user:password@host1,host2/name/0 Sentinel, on port 26379 by default
//	unix://user:password@/run/redis.sock?db=0         a Unix socket
//
// The scheme rediss means TLS, and valkey and valkeys are other names for the
// two. Credentials before the host are for the data nodes, except with
// master_name, where they are for the sentinels as in go-redis.
//
// The other parameters are username, password, sentinel_username,
// sentinel_password, db, client_name, protocol, dial_timeout and write_timeout
// (or read_timeout); and for TLS ca_file, cert_file, key_file, server_name and
// skip_verify. client_cache and max_retries may only say that they are off.
package redisconn
