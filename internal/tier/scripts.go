package tier

import (
	"context"
	"crypto/sha1"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/redis/rueidis"
)

type script struct {
	source, sha string
}

func newScript(source string) *script {
	sum := sha1.Sum([]byte(source))
	return &script{source: source, sha: hex.EncodeToString(sum[:])}
}

// A script names every key that it writes or whose absence it relies on. While a
// slot migrates, Redis then runs it only where all of them are.
var (
	// readScript is MGET, followed by the tokens that the entry in KEYS[1] lists.
	// ARGV[1] starts their keys. A token that has migrated reads as missing.
	readScript = newScript(fmt.Sprintf(`
local found = redis.call('MGET', unpack(KEYS))
local entry = found[1]
for i = 0, (entry and tonumber(entry:sub(%[1]d + 1, %[2]d)) or 0) - 1 do
	local born = redis.pcall('GET', ARGV[1] .. entry:sub(%[2]d + %[3]d * i + 1, %[2]d + %[3]d * (i + 1)))
	found[#found + 1] = type(born) == 'string' and born
end
return found`, countStart, fixedBytes, tokenDigits))

	// claimScript takes the lock KEYS[2] for ARGV[2], unless the head of the entry
	// KEYS[1] is no longer ARGV[1]: its holder may just have finished. With
	// ARGV[4] the caller has been waiting, and is told if that was in vain.
	claimScript = newScript(fmt.Sprintf(`
local head = redis.pcall('GETRANGE', KEYS[1], 0, %d)
if type(head) == 'string' and head ~= ARGV[1] then return 3 end
local owner = redis.call('GET', KEYS[2])
if owner and owner ~= '-' then return 2 end
if owner and ARGV[4] then return 0 end
redis.call('SET', KEYS[2], ARGV[2], 'PX', ARGV[3])
return 1`, headBytes-1))

	// putScript releases the lock, and stores ARGV[4] unless that is empty. If the
	// lock has run out it stores only where nobody has come since. With nothing to
	// store it leaves "-" for those who wait, or they would load in single file.
	putScript = newScript(fmt.Sprintf(`
local owner = redis.call('GET', KEYS[2])
if owner == ARGV[2] and ARGV[4] == '' then
	redis.call('DEL', KEYS[2])
	redis.pcall('SET', KEYS[2], '-', 'PX', 200)
elseif owner == ARGV[2] then
	redis.call('DEL', KEYS[2])
elseif owner or redis.pcall('GETRANGE', KEYS[1], 0, %d) ~= ARGV[1] then
	return 0
end
if ARGV[4] ~= '' then redis.call('SET', KEYS[1], ARGV[4], 'PX', ARGV[3]) end
return 1`, headBytes-1))

	// plantScript makes the tokens after the mark KEYS[1] live for ARGV[1]
	// milliseconds, and returns the latest of their births.
	plantScript = newScript(`
local through, floor = (redis.call('GET', KEYS[1]) or ''):match('^(%d+) (%d+) ')
if not through then return '0' end
local latest = '0'
for i = 2, #KEYS do
	local born = redis.call('GET', KEYS[i])
	if (tonumber(born) or 0) < tonumber(floor) then
		born = through
		redis.call('SET', KEYS[i], born, 'PX', ARGV[1])
	elseif redis.call('PTTL', KEYS[i]) < tonumber(ARGV[1]) then
		redis.call('PEXPIRE', KEYS[i], ARGV[1])
	end
	if tonumber(born) > tonumber(latest) then latest = born end
end
return latest`)

	// advanceScript deletes the tokens after the mark KEYS[1], and moves that from
	// ARGV[1] to ARGV[2]. It returns 0 for a mark that has not come to ARGV[1]. If
	// ARGV[1] is empty or the mark is gone, all tokens so far are given up.
	advanceScript = newScript(`
local old = redis.pcall('GET', KEYS[1])
local through, floor = (type(old) == 'string' and old or ''):match('^(%d+) (%d+) ')
if not through or ARGV[1] == '' then
	floor = ARGV[2]
elseif tonumber(through) >= tonumber(ARGV[2]) then
	return 1
elseif tonumber(through) < tonumber(ARGV[1]) then
	return 0
end
for i = 2, #KEYS, 500 do redis.call('DEL', unpack(KEYS, i, math.min(i + 499, #KEYS))) end
redis.call('SET', KEYS[1], ARGV[2] .. ' ' .. floor .. ' ' .. ARGV[3], 'PX', ARGV[4])
return 1`)
)

// A call is a script's, or an MGET if it has none. Its keys are in one partition.
type call struct {
	partition  uint32
	script     *script
	keys, args []string
}

func (c *call) command(client rueidis.Client) rueidis.Completed {
	if c.script == nil {
		return client.B().Mget().Key(c.keys...).Build()
	}
	return client.B().Evalsha().Sha1(c.script.sha).Numkeys(int64(len(c.keys))).Key(c.keys...).Arg(c.args...).Build()
}

// send makes one round trip to each node, and another to a node that does not
// know a script yet. The library's own way loads it on every node, every time.
func send(ctx context.Context, client rueidis.Client, calls []call) (results []rueidis.RedisResult) {
	if len(calls) == 1 {
		results = append(results, client.Do(ctx, calls[0].command(client)))
	} else {
		commands := make([]rueidis.Completed, len(calls))
		for i := range calls {
			commands[i] = calls[i].command(client)
		}
		results = client.DoMulti(ctx, commands...)
	}
	var again []rueidis.Completed
	var places []int
	for i, result := range results {
		if refusal, ok := rueidis.IsRedisErr(result.Error()); ok && refusal.IsNoScript() {
			c := &calls[i]
			again = append(again, client.B().Eval().Script(c.script.source).Numkeys(int64(len(c.keys))).Key(c.keys...).Arg(c.args...).Build())
			places = append(places, i)
		}
	}
	if len(again) > 0 {
		for i, result := range client.DoMulti(ctx, again...) {
			results[places[i]] = result
		}
	}
	return results
}

// texts reads an array of strings, of which a missing one is empty.
func texts(result rueidis.RedisResult) []string {
	values, _ := result.AsStrSlice() // none after an error
	return values
}

// describe keeps only the code of an error that Redis sent: the rest may quote a key or a value.
func describe(err error) string {
	if refusal, ok := rueidis.IsRedisErr(err); ok {
		code, _, _ := strings.Cut(refusal.Error(), " ")
		return "it answered " + code
	}
	return err.Error()
}
