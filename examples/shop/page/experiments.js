import { call } from "./api.js";
import { count, counted, duration, price } from "./format.js";

const queries = (r) => counted(r.queries, "query", "queries");
const refusals = (r) => (r.refused ? ` ${count(r.refused)} were refused or ran out of time.` : "");

// Each gives a headline and a sentence for its experiment's result.
const stories = {
  change: (r) => [
    `Fresh after ${duration(r.ms)}`,
    `${r.name} went from ${price(r.old_cents)} to ${price(r.new_cents)}. Nobody called Invalidate.`,
  ],
  stampede: (r) => [
    `${count(r.requests)} callers, ${queries(r)}`,
    `${count(r.misses)} missed and shared the load. All were answered in ${duration(r.ms)}.${refusals(r)}`,
  ],
  flood: (r) => [
    `${count(r.requests)} keys, ${queries(r)}`,
    `The Bloom guard answered ${count(r.ruled_out)} from memory. The flood took ${duration(r.ms)}.${refusals(r)}`,
  ],
  expire: (r) => [
    `${queries(r)}, ${r.peak_queries} at a time`,
    `${counted(r.dropped, "entry", "entries")} dropped. Under a limit of ${r.limit} loads, the refill took ${duration(r.ms)}.${refusals(r)}`,
  ],
};

// wireExperiments calls ended with the name of each experiment that has run.
export function wireExperiments(ended) {
  const buttons = document.querySelectorAll("#experiments button");
  for (const button of buttons) {
    const output = document.querySelector(`output[for=${button.id}]`);
    const show = (headline, sentence) => {
      output.replaceChildren(Object.assign(document.createElement("b"), { textContent: headline }), sentence);
    };
    button.addEventListener("click", async () => {
      if (button.ariaDisabled === "true") return;
      // The attribute "disabled" would take the keyboard's focus away.
      buttons.forEach((b) => (b.ariaDisabled = "true"));
      try {
        show(...stories[button.id](await call("POST", `demo/${button.id}`)));
        output.className = "";
        ended(button.id);
      } catch (error) {
        show("No result", `The reason: ${error.message}.`);
        output.className = "failed";
      }
      buttons.forEach((b) => (b.ariaDisabled = "false"));
    });
  }
}
