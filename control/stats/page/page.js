// The router's page. Names are other people's text, so all that comes from the router goes into
// text nodes, never into markup.

/**
 * @typedef {"hits" | "search_hits" | "aggregated" | "forwarded" | "refused"} Outcome
 * @typedef {{state: string, measured_hit_rate: number, predicted_hit_rate: number}} Model
 * @typedef {Record<Outcome | "requests" | "age_seconds", number> & {model: Model}} Moment
 * @typedef {{address: string, state: string, round_trip_seconds: number, winner: boolean}} Upstream
 * @typedef {Record<Outcome | "requests" | "prefixes", number> & {
 *   model: Model & {window_seconds: number},
 *   store: {objects: number, bytes: number, capacity_bytes: number},
 *   drops: Record<string, number>,
 *   top_names: {name: string, rate: number, share: number}[],
 *   peers: {address: string, state: string, silent_seconds: number}[],
 *   routes: {prefix: string, upstreams: Upstream[]}[],
 * }} Stats
 * @typedef {{x: (age: number) => number, y: (value: number) => number}} Scales
 */

const REFRESH_MS = 1000;
const PATIENCE_MS = 5000;

/** @type {[Outcome, string][]} */
const OUTCOMES = [
  ["hits", "Here"],
  ["search_hits", "In the domain"],
  ["aggregated", "Joined another"],
  ["forwarded", "Upstream"],
  ["refused", "Refused"],
];

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
const rough = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 }).format;
const brief = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;

/** @param {number} share */
function percent(share) {
  return `${(100 * share).toFixed(1)}%`;
}

/** @param {number} bytes */
function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 3);
  return `${rough(bytes / 1024 ** power)} ${["B", "KiB", "MiB", "GiB"][power]}`;
}

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} tag
 * @param {string} className
 * @param {(string | Node)[]} children
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/**
 * @param {number} share
 * @param {string} colour a class
 */
function bar(share, colour) {
  const filled = element("span", colour);
  filled.style.width = percent(share);
  return element("span", "bar", filled);
}

/**
 * @param {string} id of a table's body
 * @param {HTMLElement[][]} rows
 * @param {string} otherwise what to say if there are none
 */
function fillTable(id, rows, otherwise) {
  const note = element("td", "note", otherwise);
  note.setAttribute("colspan", "4");
  const body = byId(id);
  if (document.getSelection()?.containsNode(body, true) && !document.getSelection()?.isCollapsed) {
    return; // someone is copying a name
  }
  body.replaceChildren(...(rows.length > 0 ? rows : [[note]]).map((row) => element("tr", "", ...row)));
}

/**
 * @param {Element} chart
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function draw(chart, tag, attributes, text = "") {
  const shape = document.createElementNS(chart.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) {
    shape.setAttribute(name, String(value));
  }
  shape.textContent = text;
  chart.append(shape);
}

/**
 * Empties a chart and draws its axes, from 0 to a round number that is at least `most`.
 * @param {Element} chart
 * @param {Moment[]} history
 * @param {number} most
 * @param {(value: number) => string} label
 * @returns {Scales}
 */
function drawAxes(chart, history, most, label) {
  const [left, right, top, bottom] = [42, chart.clientWidth - 2, 8, chart.clientHeight - 22];
  const unit = 10 ** Math.floor(Math.log10(most / 4));
  const step = unit * ([1, 2, 2.5, 5].find((times) => 4 * times * unit >= most) ?? 10);
  const seconds = Math.max(history[0]?.age_seconds ?? 0, 60);
  /** @type {Scales} */
  const scales = {
    x: (age) => right - ((right - left) * age) / seconds,
    y: (value) => bottom - ((bottom - top) * value) / (4 * step),
  };
  chart.replaceChildren();
  for (let line = 0; line <= 4; line++) {
    const y = scales.y(line * step);
    draw(chart, "line", { class: "grid", x1: left, x2: right, y1: y, y2: y });
    draw(chart, "text", { x: left - 6, y: y + 4, "text-anchor": "end" }, label(line * step));
  }
  for (let ago = 0; 60 * ago <= seconds; ago += Math.ceil(seconds / 400)) {
    const place = { x: scales.x(60 * ago), y: bottom + 16, "text-anchor": ago ? "middle" : "end" };
    draw(chart, "text", place, ago ? `${ago} min ago` : "now");
  }
  return scales;
}

/**
 * @param {Scales} scales
 * @param {Moment[]} history
 * @param {(moment: Moment) => number} value
 */
function points(scales, history, value) {
  return history.map((moment) => `${scales.x(moment.age_seconds)},${scales.y(value(moment))}`);
}

/** @param {Moment[]} history */
function drawHitRates(history) {
  const chart = byId("hit-chart");
  const known = history.filter((moment) => moment.model.state !== "warming");
  const rates = known.flatMap(({ model }) => [model.measured_hit_rate, model.predicted_hit_rate]);
  const most = rates.some((rate) => rate > 0.75) ? 1 : 1.05 * Math.max(0.15, ...rates);
  const scales = drawAxes(chart, history, most, (share) => `${rough(100 * share)}%`);
  for (const kind of /** @type {const} */ (["measured", "predicted"])) {
    const line = points(scales, known, (moment) => moment.model[`${kind}_hit_rate`]);
    draw(chart, "polyline", { class: `curve ${kind}`, points: line.join(" ") });
  }
}

/** @param {Moment[]} history */
function drawRequests(history) {
  const chart = byId("rate-chart");
  /** @type {(moment: Moment, layers: number) => number} */
  const height = (moment, layers) =>
    OUTCOMES.slice(0, layers).reduce((sum, [outcome]) => sum + moment[outcome], 0);
  const most = Math.max(4, ...history.map((moment) => height(moment, OUTCOMES.length)));
  const scales = drawAxes(chart, history, most, brief);
  OUTCOMES.forEach(([outcome], layer) => {
    const upper = points(scales, history, (moment) => height(moment, layer + 1));
    const lower = points(scales, history, (moment) => height(moment, layer)).reverse();
    draw(chart, "polygon", { class: `area ${outcome}`, points: [...upper, ...lower].join(" ") });
  });
}

/**
 * @param {Stats} stats
 * @param {Moment[]} history
 */
function showTiles({ requests, model, store }, history) {
  const isWarm = model.state !== "warming";
  const fill = store.bytes / Math.max(store.capacity_bytes, 1);
  const texts = {
    rate: whole(history.at(-1)?.requests ?? 0),
    requests: `${whole(requests)} since the start`,
    measured: isWarm ? percent(model.measured_hit_rate) : "–",
    window: `measured over ${whole(model.window_seconds)} s`,
    predicted: isWarm ? percent(model.predicted_hit_rate) : "–",
    model: isWarm ? `the model ${model.state}` : "warming: the first window has not passed",
    fill: percent(fill),
    store: `${whole(store.objects)} objects, ${size(store.bytes)} of ${size(store.capacity_bytes)}`,
  };
  for (const [id, text] of Object.entries(texts)) {
    byId(id).textContent = text;
  }
  byId("model").className = `state ${model.state}`;
  byId("fill-bar").replaceChildren(bar(fill, "hits"));
}

/** @param {Stats} stats */
function showRequests(stats) {
  fillTable("outcomes", OUTCOMES.map(([outcome, label]) => {
    const share = stats[outcome] / Math.max(stats.requests, 1);
    return [
      element("td", "", label),
      element("td", "share", bar(share, outcome)),
      element("td", "number", whole(stats[outcome])),
      element("td", "number", percent(share)),
    ];
  }), "");
  fillTable("names", stats.top_names.map(({ name, rate, share }) => [
    element("td", "name", name),
    element("td", "share", bar(share / stats.top_names[0].share, "hits")),
    element("td", "number", rate < 100 ? rate.toFixed(1) : whole(rate)),
    element("td", "number", percent(share)),
  ]), "No requests of late");
  const drops = Object.entries(stats.drops).filter((drop) => drop[1] > 0).sort((a, b) => b[1] - a[1]);
  fillTable("drops", drops.map(([reason, count]) => [
    element("td", "name", reason),
    element("td", "share", bar(count / drops[0][1], "refused")),
    element("td", "number", whole(count)),
  ]), "None");
}

/** @param {Stats} stats */
function showNeighbours({ peers, routes, prefixes }) {
  fillTable("peers", peers.map(({ address, state, silent_seconds: silence }) => [
    element("td", "name", address),
    element("td", `state ${state}`, state),
    element("td", "number", `${silence.toFixed(1)} s`),
  ]), "None: this router is in no domain");
  fillTable("routes", routes.flatMap(({ prefix, upstreams }) => {
    if (upstreams.length === 0) {
      return [[element("td", "name", prefix), element("td", "note", "none yet")]];
    }
    return upstreams.map(({ address, state, winner, round_trip_seconds: trip }, place) => [
      element("td", "name", place === 0 ? prefix : ""),
      element("td", "name", address),
      element("td", `state ${state}`, winner ? `${state}, winner` : state),
      element("td", "number", trip > 0 ? `${rough(1000 * trip)} ms` : "–"),
    ]);
  }), "None");
  const unlisted = prefixes - routes.length;
  byId("more-routes").textContent = unlisted > 0 ? `and ${whole(unlisted)} more` : "";
}

/** @param {string} path */
async function read(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS) });
  return response.json();
}

/** @param {boolean} isLive */
function showContact(isLive) {
  byId("contact").textContent = isLive ? "live" : "no answer from the router";
  byId("contact").className = isLive ? "state live" : "state lost";
  document.querySelector("main")?.classList.toggle("stale", !isLive);
}

async function refresh() {
  /** @type {[Stats, Moment[]] | null} */
  const replies = await Promise.all([read("stats.json"), read("history.json")]).catch(() => null);
  setTimeout(refresh, REFRESH_MS);
  showContact(replies !== null);
  if (replies !== null) {
    const [stats, history] = replies;
    showTiles(stats, history);
    drawHitRates(history);
    drawRequests(history);
    showRequests(stats);
    showNeighbours(stats);
  }
}

document.title = `Crumb at ${location.host}`;
byId("host").textContent = location.host;
byId("hit-legend").append(
  element("span", "key measured", "Measured"),
  element("span", "key predicted", "Predicted (dashed)"),
);
byId("rate-legend").append(...OUTCOMES.map(([outcome, label]) => element("span", `key ${outcome}`, label)));
refresh();
