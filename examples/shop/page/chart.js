// Line charts of the last minute, drawn in SVG at the size that the page gives them.

export const span = 60_000;

// An axis has the values of its grid lines, and places a value from 0 to 1.
export const percentAxis = () => ({ ticks: [0, 50, 100], place: (v) => v / 100, label: (v) => `${v}%` });

export function linearAxis(largest, unit) {
  const power = 10 ** Math.floor(Math.log10(Math.max(largest, 1)));
  const top = [1, 2, 4, 10].map((step) => step * power).find((value) => value >= largest);
  return { ticks: [0, top / 2, top], place: (v) => v / top, label: (v) => (top >= 1000 ? `${v / 1000} s` : `${v} ${unit}`) };
}

// On a linear axis, one burst would flatten the rest of the minute.
export function logAxis(largest) {
  const decades = Math.max(3, Math.ceil(Math.log10(largest)));
  return {
    ticks: [0, ...Array.from({ length: decades }, (_, i) => 10 ** (i + 1))],
    place: (v) => Math.log10(1 + v) / Math.log10(1 + 10 ** decades),
    label: (v) => v.toLocaleString("en", { notation: "compact" }),
  };
}

// draw plots the named fields of samples, and leaves a gap where one is not a number.
export function draw(svg, { samples, fields, axisFor, marks = [] }) {
  const { width, height } = svg.getBoundingClientRect();
  const left = 52, right = width - 4, top = marks.length ? 22 : 8, bottom = height - 20;
  const now = samples.at(-1)?.at ?? 0;
  const axis = axisFor(Math.max(0, ...samples.flatMap((s) => fields.map((field) => s[field] || 0))));
  const x = (at) => right - ((now - at) / span) * (right - left);
  const y = (value) => bottom - axis.place(value) * (bottom - top);

  svg.replaceChildren();
  const add = (tag, attributes, text = "") => {
    const node = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return node;
  };

  for (const tick of axis.ticks) {
    add("line", { class: "grid", x1: left, x2: right, y1: y(tick), y2: y(tick) });
    add("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, axis.label(tick));
  }
  for (const [age, anchor, label] of [[span, "start", "60 s ago"], [span / 2, "middle", "30 s"], [0, "end", "now"]]) {
    add("text", { x: x(now - age), y: height - 3, "text-anchor": anchor }, label);
  }

  let free = width; // the newer label wins where two would overlap
  for (const { at, label } of marks.filter((mark) => mark.at <= now && now - mark.at < span).reverse()) {
    add("line", { class: "mark", x1: x(at), x2: x(at), y1: top - 5, y2: bottom });
    const text = add("text", { class: "mark", y: 11 }, label);
    const length = text.getComputedTextLength();
    const start = Math.min(x(at) - length / 2, width - length);
    text.setAttribute("x", start);
    if (start + length > free) text.remove();
    else free = start - 6;
  }

  for (const field of fields) {
    for (const run of unbrokenRuns(samples, field)) {
      const points = run.map((s) => `${x(s.at)},${y(s[field])}`).join(" ");
      add("polygon", { class: `area ${field}`, points: `${x(run[0].at)},${bottom} ${points} ${x(run.at(-1).at)},${bottom}` });
      add("polyline", { class: `line ${field}`, points: `${x(run[0].at)},${y(run[0][field])} ${points}` });
    }
  }
}

function unbrokenRuns(samples, field) {
  const runs = [[]];
  for (const sample of samples) {
    if (Number.isFinite(sample[field])) runs.at(-1).push(sample);
    else runs.push([]);
  }
  return runs.filter((run) => run.length > 0);
}
