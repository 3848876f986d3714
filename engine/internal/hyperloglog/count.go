package hyperloglog

import "math"

// Count estimates the number of distinct elements in data, by the improved
// estimator of Otmar Ertl. The result is at most 1<<63, which only forged
// registers reach.
//
// The conversions to float64 in this file forbid fused multiply-adds, so that
// every processor gives the same count.
func Count(data string) uint64 {
	var ranks [registerMask + 1]int
	for at := headerBytes; at < Size; at += groupBytes {
		g := group(data, at)
		ranks[g&registerMask]++
		ranks[g>>registerBits&registerMask]++
		ranks[g>>(2*registerBits)&registerMask]++
		ranks[g>>(3*registerBits)&registerMask]++
	}
	const m, alpha = float64(registers), 0.5 / math.Ln2
	sum := float64(m * tau(1-float64(ranks[maxRank])/m))
	for rank := maxRank - 1; rank > 0; rank-- {
		sum = (sum + float64(ranks[rank])) / 2
	}
	sum += float64(m * sigma(float64(ranks[0])/m))
	return uint64(min(math.Round(alpha*m*m/sum), 1<<63))
}

// sigma corrects for the share x of registers that are empty: x + Σ x^(2^k) · 2^(k−1).
func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	for sum, weight := x, 1.0; ; weight *= 2 {
		x *= x
		next := sum + float64(x*weight)
		if next == sum {
			return sum
		}
		sum = next
	}
}

// tau corrects for the share 1−x of registers that are full: (1 − x − Σ (1 − x^(2^−k))² · 2^−k) / 3.
func tau(x float64) float64 {
	if x == 0 || x == 1 {
		return 0
	}
	for sum, weight := 1-x, 0.5; ; weight /= 2 {
		x = math.Sqrt(x)
		next := sum - float64((1-x)*(1-x)*weight)
		if next == sum {
			return sum / 3
		}
		sum = next
	}
}
