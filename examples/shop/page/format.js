export const count = (n) => Math.round(n).toLocaleString("en");

export const counted = (n, one, many) => `${count(n)} ${n === 1 ? one : many}`;

export const price = (cents) => (cents / 100).toLocaleString("en", { style: "currency", currency: "USD" });

export const duration = (ms) => (ms >= 1000 ? `${(ms / 1000).toFixed(1)} s` : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`);
