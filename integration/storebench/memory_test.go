package storebench

import (
	"fmt"
	"regexp"
	"runtime"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// BenchmarkMemory compares the growth of the live heap with that of Redis's used_memory.
func BenchmarkMemory(b *testing.B) {
	t := table{
		title:   "Memory, in bytes an element, with the key's share",
		columns: "Type | Keys | Elements a key | Redis's encoding | Redis | Freshet | Ratio | Counted over live",
	}
	defer t.print()
	// Redis would count a histogram for each command that it has seen.
	server := servers.NewRedis(b, "latency-tracking no")
	for _, d := range memoryDatasets() {
		of := d.kinds[0]
		b.Run(fmt.Sprintf("%s/%dx%d", of.name, d.keys, d.elements), func(b *testing.B) {
			theirs, encoding := redisMemory(b, server, d)
			live, counted := freshetMemory(b, d)
			n := float64(d.keys * d.elements)
			t.addf("%s | %s | %s | %s | %.2f | %.2f | %.2f× | %.2f",
				of.name, commas(d.keys), commas(d.elements), encoding, theirs/n, live/n, live/theirs, counted/live)
		})
	}
}

func memoryDatasets() (all []dataset) {
	for _, of := range []kind{counters, integers, expiringIntegers, texts, expiringTexts, pages, expiringPages} {
		all = append(all, uniform(of, 100_000, 1))
	}
	all = append(all, uniform(texts, million, 1))
	for _, c := range []struct {
		of    kind
		sizes []int
	}{
		{hashes, []int{1, 10, 100, 500, 100_000, million}},
		{lists, []int{1, 10, 100, 100_000, million}},
		{integerLists, []int{100, 100_000}},
		{integerSets, []int{1, 2, 3, 10, 100, 500, 100_000, million}},
		{sets, []int{1, 10, 100, 100_000, million}},
		{sortedSets, []int{1, 10, 100, 100_000, million}},
	} {
		for _, size := range c.sizes {
			all = append(all, uniform(c.of, max(1, min(25_000, 100_000/size)), size))
		}
	}
	all = append(all, uniform(hyperLogLogs, 1_000, 10), uniform(hyperLogLogs, 100, 5_000))
	for _, size := range []int{46, 100_000, million} { // 46 bytes have a bit for each day of a year
		// Redis doubles a string that grows, and allocates one that is made at once exactly.
		sized := bitmapKind("Bitmap, last bit first", func(i int) int { return size - 1 - i })
		all = append(all, uniform(bitmaps, max(1, 100_000/size), size), uniform(sized, max(1, 100_000/size), size))
	}
	return all
}

func freshetMemory(b *testing.B, d dataset) (live, counted float64) {
	store := open(b, "")
	runtime.GC() // a pool takes two collections to empty
	liveBefore, countedBefore := liveHeap(), store.Stats().Bytes
	d.fill(b, store)
	return liveHeap() - liveBefore, float64(store.Stats().Bytes - countedBefore)
}

func redisMemory(b *testing.B, server *servers.Redis, d dataset) (bytes float64, encoding string) {
	client := server.Client()
	must(b, client.FlushAll(b.Context()).Err())
	finishRehashing(b, server, dataset{kinds: d.kinds}) // the script takes memory too
	before := usedMemory(b, server)
	d.send(b, server.Addr())
	finishRehashing(b, server, d)
	bytes = usedMemory(b, server) - before
	encoding, err := client.ObjectEncoding(b.Context(), keyName(0)).Result()
	must(b, err)
	return bytes, encoding
}

var connectionBytes = regexp.MustCompile(` tot-mem=(\d+)`)

// usedMemory leaves out the connections, whose buffers grow and shrink.
func usedMemory(b *testing.B, server *servers.Redis) float64 {
	tx := server.Client().TxPipeline()
	connections, memory := tx.ClientList(b.Context()), tx.Info(b.Context(), "memory")
	must(b, errorOf(tx.Exec(b.Context())))
	used := parseFloat(b, infoField(b, memory.Val(), "used_memory"))
	for _, match := range connectionBytes.FindAllStringSubmatch(connections.Val(), -1) {
		used -= parseFloat(b, match[1])
	}
	return used
}

// finishRehashing keeps Redis from being counted with two tables. It frees the old
// one when all its buckets have moved, and each lookup moves one.
func finishRehashing(b *testing.B, server *servers.Redis, d dataset) {
	const script = `
		local lookup, elements = ARGV[1], tonumber(ARGV[2])
		for _, key in ipairs(redis.call('KEYS', '*')) do
			redis.call('PTTL', key)
			if lookup ~= '' and redis.call('OBJECT', 'ENCODING', key) ~= 'listpack' then
				for _ = 1, elements / 3 do redis.call(lookup, key, '') end
			end
		end
		return 0`
	must(b, server.Client().Eval(b.Context(), script, nil, d.kinds[0].lookup, d.elements).Err())
}
