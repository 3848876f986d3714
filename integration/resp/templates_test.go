package resp_test

import (
	"slices"
	"strings"
)

// wide is the vocabulary of the mixed test. Now and then a key has another type than its command's.
var wide = map[string][]string{
	"$string": append(often(6, "s1", "s2", "s3"), "$key"),
	"$hash":   append(often(12, "h1", "h2"), "$key"),
	"$list":   append(often(12, "l1", "l2"), "$key"),
	"$set":    append(often(8, "e1", "e2", "e3"), "$key"),
	"$zset":   append(often(12, "z1", "z2"), "$key"),
	"$key":    {"s1", "s2", "s3", "h1", "h2", "l1", "l2", "e1", "e2", "e3", "z1", "z2", "", "\x00\r\n\xff"},
	// Only PF commands may see a HyperLogLog's bytes, and ranges of names need equal scores.
	"$hll":    {"hll1", "hll2", "hll3"},
	"$anykey": append(often(5, "$key"), "$hll", "names"),

	"$element": append(often(15, "$small", "$small", "a", "b", "$name"), "$odd"),
	"$member":  append(often(40, "$small", "$far"), "$integer", "$element"),
	"$value":   {"$element", "$element", "$integer", "$fraction", "$odd"},
	"$odd": {
		"", " 1", "1 ", "-0", "007", "1e3", "inf", "\x00\xff\r\n",
		strings.Repeat("x", 44), strings.Repeat("x", 45), strings.Repeat("y", 64), strings.Repeat("y", 65), strings.Repeat("z", 9000),
	},
	"$integer": {"$near", "$far", "32767", "32768", "-32769", "2147483648", "-2147483649", "9223372036854775807", "-9223372036854775808"},
	"$index":   append(often(4, "$near"), "$far", "0", "-1", "$integer"),
	"$count":   append(often(8, "$small"), "$far", "9223372036854775807"),
	"$offset":  append(often(8, "$small", "$far"), "100000", "4294967296"),
	"$delta":   append(often(4, "$fraction", "$near"), "0.1", "1e3", "-2.5E-3", ".5", "inf"),
	// No score is -0: whether it keeps its sign depends on the encodings that its set has had.
	"$score":   append(often(8, "$near", "$fraction"), "inf", "-inf", "+inf", "1e18", "1e-7", "1.7e308", "1e999", "0x10", "9007199254740993"),
	"$bound":   {"$score", "$score", "-inf", "+inf", "(0", "(3", "(-2.5", "(inf"},
	"$edge":    {"-", "+", "[a", "(a", "[5", "(5", "[10", "(n1", "[n15", "[", "(", "b"},
	"$pattern": {"*", "*1", "?", "[a-h]*", "[^n]*", "n1??", `\a`, "*[12]", ""},
	"$end":     {"LEFT", "right"},
}

var keyTemplates = []string{
	"DEL|UNLINK $anykey $anykey?", "EXISTS $anykey+", "TYPE $anykey", "PERSIST $anykey", "TTL|PTTL|EXPIRETIME|PEXPIRETIME $anykey",
	"EXPIRE $anykey $seconds|$seconds|$seconds|-5|9223372036854775807 NX|XX|gt|LT? XX|GT?", "PEXPIRE $anykey $millis NX|XX|GT|LT?",
	"EXPIREAT $anykey $second|$second|1 NX|XX|GT|LT?", "PEXPIREAT $anykey $milli XX|GT|LT*",
	"KEYS $pattern", "!SCAN 0|0|0|x MATCH,$pattern|TYPE,hash|TYPE,ZSET|TYPE,nothing|COUNT,0* COUNT 1000",
	"PING $value?", "ECHO $value", "NOSUCH $value*", "OBJECT NOSUCH $key",
}

var stringTemplates = []string{
	"SET $string $value", "SET $string $value NX|xx|GET|KEEPTTL|EX,$seconds|PX,$millis|EXAT,$second|PXAT,$milli|EXAT,1|PERSIST*",
	"SETNX|GETSET|APPEND $string $value", "SETEX $string $seconds $value", "PSETEX $string $millis $value",
	"GET|GET|STRLEN|GETDEL $string", "GETEX $string PERSIST|EX,$seconds|PX,$millis|EXAT,$second|PXAT,$milli|PXAT,1|KEEPTTL*",
	"MGET $key+", "MSET|MSETNX $string,$value+", "GETRANGE $string $index $index",
	"INCR|DECR $string", "INCRBY|DECRBY $string $integer", "!INCRBYFLOAT $string $delta|$delta|$delta|nan|x",
	"SETBIT $string $offset 0|1", "GETBIT $string $offset", "BITCOUNT $string $index,$index|$index,$index,BIT|$index,$index,byte?",
	"BITOP AND|or|XOR $string $string+", "BITOP NOT $string $string",
}

var hashTemplates = []string{
	"HSET|HMSET $hash $element,$element+", "HSET|HSETNX $hash $element $value", "HDEL $hash $element+",
	"HGET|HEXISTS|HSTRLEN $hash $element", "HMGET $hash $element+", "HLEN|HLEN|HLEN|HGETALL|HKEYS|HVALS $hash",
	"HINCRBY $hash $element $integer", "!HINCRBYFLOAT $hash $element $delta|$delta|$delta|nan|x",
	"!HSCAN $hash 0 MATCH,$pattern|TYPE,hash? COUNT 100000",
}

var listTemplates = []string{
	"LPUSH|RPUSH $list $element+", "LPUSH|RPUSH|LPUSHX|RPUSHX $list $value+", "LPOP|RPOP $list $count?", "LLEN $list",
	"LMOVE $list $list $end $end", "RPOPLPUSH $list $list", "LRANGE $list $index $index", "LINDEX $list $index",
	"LSET $list $index $value", "LREM $list $near|$near|$far $element", "LTRIM $list $small|$small|$index -1|-2|-15|$index",
}

var setTemplates = []string{
	"SADD $set $member+", "SADD $set $member+", "SREM $set $member+", "SISMEMBER $set $member", "SMISMEMBER $set $member+",
	"SCARD|SCARD|SMEMBERS $set", "SINTER|SUNION|SDIFF $set+", "SINTERSTORE|SUNIONSTORE|SDIFFSTORE $set $set+", "SMOVE $set $set $member",
	"SINTERCARD 2 $set $set LIMIT,$near?", "!SSCAN $set 0 MATCH,$pattern? COUNT 100000",
}

var sortedSetTemplates = []string{
	"ZADD $zset $score,$element+", "ZADD $zset NX|XX|GT|lt|CH* $score,$element+", "ZADD $zset NX|XX|GT|LT? INCR $score $element",
	"ZINCRBY $zset $score $element", "ZREM|ZMSCORE $zset $element+", "ZSCORE|ZRANK|ZREVRANK $zset $element", "ZCARD $zset",
	"ZCOUNT $zset $bound $bound", "ZRANGE|ZREVRANGE $zset $index $index WITHSCORES|WITHSCORES|REV|LIMIT,0,$near*",
	"ZRANGE $zset $bound $bound BYSCORE REV|WITHSCORES|LIMIT,$index,$index*",
	"ZRANGEBYSCORE|ZREVRANGEBYSCORE $zset $bound $bound withscores? LIMIT,$small,$near?",
	"ZRANGESTORE $zset $zset $index,$index|$bound,$bound,BYSCORE REV|WITHSCORES?", "ZPOPMIN|ZPOPMAX $zset $small?",
	"ZREMRANGEBYRANK $zset $near $near", "ZREMRANGEBYSCORE $zset $near $near", "!ZSCAN $zset 0 MATCH,$pattern? COUNT 100000",
}

var allTemplates = slices.Concat(keyTemplates, stringTemplates, hashTemplates, listTemplates, setTemplates, sortedSetTemplates, []string{
	"HSET $hash $name,$small#", "RPUSH $list $name#", "SADD $set $far#", "ZADD $zset $fraction,$name#",

	"!ZADD names 0,$element+", "!ZLEXCOUNT|ZLEXCOUNT|ZLEXCOUNT|ZREMRANGEBYLEX names $edge $edge",
	"!ZRANGEBYLEX|ZREVRANGEBYLEX names $edge $edge LIMIT,$near,$index?", "!ZRANGE names $edge $edge BYLEX REV|REV|WITHSCORES|LIMIT,$small,$near*",

	"!PFADD $hll $element*", "!PFADD $hll $name#", "!PFCOUNT $hll|$hll|$hll|$key+", "!PFMERGE $hll $hll|$hll|$hll|$key*",
})
