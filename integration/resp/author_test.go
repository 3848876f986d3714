package resp_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"
)

// TTLs are multiples of ttlStep, so that none ends, or changes its order, during a test.
const ttlStep = 1000 * time.Second

// An author writes random requests from templates, in which
//
//	$name      is a word that the vocabulary or draw supplies,
//	a|b,c      is either a, or b and then c,
//	x? x* x+   is x at most once, up to three times, or one to four times,
//	x#         is x up to 200 times.
//
// Some requests are then damaged. A template that begins with ! keeps the words that it has.
type author struct {
	*rand.Rand
	vocabulary map[string][]string
	epoch      time.Time
}

func newAuthor(seed uint64, vocabulary map[string][]string) *author {
	return &author{Rand: rand.New(rand.NewPCG(seed, 0)), vocabulary: vocabulary, epoch: time.Now()}
}

func (a *author) pick(choices []string) string { return choices[a.IntN(len(choices))] }

var junk = []string{"", "x", "0", "-1", "1.5", "+1", "01", "nan", "9223372036854775808", "-9223372036854775808"}

func (a *author) request(templates []string) []string {
	template, fixed := strings.CutPrefix(a.pick(templates), "!")
	words := a.expand(strings.Fields(template))
	switch at := 1 + a.IntN(len(words)); a.IntN(40) {
	case 0:
		return words[:at]
	case 1:
		return append(words, a.pick(junk))
	case 2, 3:
		if !fixed && at < len(words) {
			words[at] = a.pick(junk)
		}
	}
	return words
}

var repeats = map[byte][2]int{'?': {0, 1}, '*': {0, 3}, '+': {1, 4}, '#': {1, 200}}

func (a *author) expand(parts []string) (words []string) {
	for _, part := range parts {
		times := 1
		if span, ok := repeats[part[len(part)-1]]; ok {
			part, times = part[:len(part)-1], span[0]+a.IntN(span[1]-span[0]+1)
		}
		for range times {
			for word := range strings.SplitSeq(a.pick(strings.Split(part, "|")), ",") {
				words = append(words, a.draw(word))
			}
		}
	}
	return words
}

func (a *author) draw(word string) string {
	if choices := a.vocabulary[word]; choices != nil {
		return a.draw(a.pick(choices))
	}
	ttl := func() time.Duration { return time.Duration(1+a.IntN(1e6)) * ttlStep }
	switch word {
	case "$small":
		return strconv.Itoa(a.IntN(12))
	case "$near":
		return strconv.Itoa(a.IntN(25) - 12)
	case "$far":
		return strconv.Itoa(a.IntN(2000) - 1000)
	case "$name":
		return "n" + strconv.Itoa(a.IntN(2000))
	case "$fraction":
		return strconv.FormatFloat(float64(a.IntN(20000)-10000)/1000, 'f', -1, 64)
	case "$seconds":
		return strconv.Itoa(int(ttl().Seconds()))
	case "$millis":
		return strconv.FormatInt(ttl().Milliseconds(), 10)
	case "$second":
		return strconv.FormatInt(a.epoch.Add(ttl()).Unix(), 10)
	case "$milli":
		return strconv.FormatInt(a.epoch.Add(ttl()).UnixMilli(), 10)
	}
	if strings.HasPrefix(word, "$") {
		panic("a template has the unknown word " + word)
	}
	return word
}

func often(n int, words ...string) []string { return slices.Repeat(words, n) }
