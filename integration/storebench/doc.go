// Package storebench measures the engine as a store, beside a real Redis: memory,
// loading, throughput, pauses, and costs at ten times the size. It has no tests;
// its benchmarks print Markdown tables. Run them with -benchtime 1x.
package storebench
