import { call } from "./api.js";
import { count, price } from "./format.js";

const body = document.getElementById("best-sellers");
const note = document.getElementById("ranking-note");
let asked = 0;

// refreshRanking keeps the rows and changes their text, so that a button keeps the focus.
export async function refreshRanking() {
  const turn = ++asked;
  const products = await call("GET", "best-sellers").catch(() => null);
  if (turn !== asked) return; // a newer answer is coming, or has come
  body.className = products ? "" : "failed";
  if (!products) return;

  while (body.rows.length > products.length) body.deleteRow(-1);
  while (body.rows.length < products.length) body.append(document.getElementById("best-seller").content.cloneNode(true));
  products.forEach((product, i) => {
    const row = body.rows[i];
    const cells = { rank: String(product.rank), name: product.name, price: price(product.price_cents), sold: count(product.sold) };
    for (const [name, text] of Object.entries(cells)) {
      const cell = row.querySelector(`.${name}`);
      if (cell.textContent !== text) cell.textContent = text;
    }
    const button = row.querySelector("button");
    button.ariaLabel = `Buy ${product.name}`;
    button.onclick = () => buy(product);
  });
}

async function buy(product) {
  try {
    await call("POST", "customers/1/orders", { product_id: product.id, quantity: 1 });
    note.textContent = `Customer 1 has ordered product ${product.id}`;
  } catch (error) {
    note.textContent = `The order is not confirmed: ${error.message}`;
  }
  await refreshRanking();
}
