export const count = (n) => Math.round(n).toLocaleString("en");

export const counted = (n, one, many) => `${count(n)} ${n === 1 ? one : many}`;

export const price = (cents) => (cents / 100).toLocaleString("en", { style: "currency", currency: "USD" });

export function duration(ms) {
  if (ms >= 1000) return `${(ms / 1000).toFixed(1)}\u00a0s`;
  return `${ms.toFixed(ms < 1 ? 2 : ms < 10 ? 1 : 0)}\u00a0ms`;
}
