// The router's page. Names are other people's text, so all that comes from the router goes into
// text nodes, never into markup.

/**
 * @typedef {"hits" | "search_hits" | "aggregated" | "forwarded" | "refused"} Outcome
 * @typedef {"measured" | "replay" | "predicted"} Source
 * @typedef {Record<`${Source}_hit_rate`, number> & {state: string}} Model
 * @typedef {{scale: number, size_bytes: number, hit_rate: number}} Point
 * @typedef {{hit_bytes: number, fetched_bytes: number}} Traffic
 * @typedef {Record<Outcome | "requests" | "age_seconds", number> & {
 *   model: Model, traffic: Traffic}} Moment
 * @typedef {{address: string, state: string, round_trip_seconds: number, winner: boolean}} Upstream
 * @typedef {Record<Outcome | "requests" | "prefixes", number> & {
 *   model: Model & {window_seconds: number, replay_state: string, curve: Point[],
 *     curve_seconds: number},
 *   traffic: Traffic,
 *   store: {objects: number, bytes: number, capacity_bytes: number},
 *   drops: Record<string, number>,
 *   top_files: {name: string, segmented: boolean, rate: number, byte_rate: number,
 *     share: number}[],
 *   devices: {name: string, state: string, speed_mbps: number, packets_received: number,
 *     bytes_received: number, packets_sent: number, bytes_sent: number, missed: number,
 *     receive_errors: number, send_errors: number}[],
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

/** @type {[Source, string][]} */
const SOURCES = [
  ["predicted", "Model (dashed)"],
  ["replay", "Replay"],
  ["measured", "Measured"],
];

/** @type {Record<string, string>} */
const MODEL_STATES = {
  warming: "warming: too early for a verdict",
  agrees: "the model agrees",
  diverges: "the model diverges",
};

/** @type {Record<string, string>} */
const REPLAY_STATES = {
  warming: "warming: too few requests to judge",
  met: "the router keeps up with it",
  short: "the router falls short of it",
};

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
const rough = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 }).format;
const brief = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;

/** @param {number} share */
function percent(share) {
  return `${(100 * share).toFixed(1)}%`;
}

/** @param {number} bytes */
function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return `${rough(bytes / 1024 ** power)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** @param {number} seconds */
function duration(seconds) {
  return seconds < 120 ? `${whole(seconds)} s` : `${whole(seconds / 60)} min`;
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
  note.setAttribute("colspan", "5");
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
 * Empties a chart and draws its levels, from 0 to a round number that is at least `most`.
 * @param {Element} chart
 * @param {number} most
 * @param {(value: number) => string} label
 */
function drawLevels(chart, most, label, top = 8) {
  const [left, right, bottom] = [42, chart.clientWidth - 2, chart.clientHeight - 22];
  const unit = 10 ** Math.floor(Math.log10(most / 4));
  const step = unit * ([1, 2, 2.5, 5].find((times) => 4 * times * unit >= most) ?? 10);
  /** @param {number} value */
  const y = (value) => bottom - ((bottom - top) * value) / (4 * step);
  chart.replaceChildren();
  for (let line = 0; line <= 4; line++) {
    const level = y(line * step);
    draw(chart, "line", { class: "grid", x1: left, x2: right, y1: level, y2: level });
    draw(chart, "text", { x: left - 6, y: level + 4, "text-anchor": "end" }, label(line * step));
  }
  return { left, right, bottom, y };
}

/**
 * As drawLevels, with time along the bottom.
 * @param {Element} chart
 * @param {Moment[]} history
 * @param {number} most
 * @param {(value: number) => string} label
 * @returns {Scales}
 */
function drawAxes(chart, history, most, label) {
  const { left, right, bottom, y } = drawLevels(chart, most, label);
  const seconds = Math.max(history[0]?.age_seconds ?? 0, 60);
  /** @type {Scales} */
  const scales = { x: (age) => right - ((right - left) * age) / seconds, y };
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

/** @param {number[]} rates */
function topOfHitRates(rates) {
  return rates.some((rate) => rate > 0.75) ? 1 : 1.05 * Math.max(0.15, ...rates);
}

/** @param {number} share */
function levelOfHitRate(share) {
  return `${rough(100 * share)}%`;
}

/** @param {Moment[]} history */
function drawHitRates(history) {
  const chart = byId("hit-chart");
  const rates = history.flatMap(({ model }) => SOURCES.map(([source]) => model[`${source}_hit_rate`]));
  const scales = drawAxes(chart, history, topOfHitRates(rates), levelOfHitRate);
  for (const [source] of SOURCES) {
    // A prediction is 0 until the first has been made.
    const first = history.findIndex(({ model }) => model[`${source}_hit_rate`] > 0);
    const known = history.slice(Math.max(first, 0));
    const line = points(scales, known, ({ model }) => model[`${source}_hit_rate`]);
    draw(chart, "polyline", { class: `curve ${source}`, points: line.join(" ") });
  }
}

/** @param {Stats} stats */
function drawCurve({ requests, model: { curve, curve_seconds: seconds } }) {
  const chart = byId("size-chart");
  const most = topOfHitRates(curve.map((point) => point.hit_rate));
  const { left, right, bottom, y } = drawLevels(chart, most, levelOfHitRate, 22);
  const places = curve.map((point, index) => ({
    ...point,
    x: left + ((right - left) * (index + 0.5)) / curve.length,
    y: y(point.hit_rate),
  }));
  for (const { x, size_bytes: bytes } of places) {
    draw(chart, "text", { x, y: bottom + 16, "text-anchor": "middle" }, size(bytes));
  }
  byId("size-note").textContent = requests > 0
    ? `Replayed from the last ${duration(seconds)} of requests. The filled point is this store.`
    : "No requests yet";
  if (requests === 0) {
    return;
  }
  draw(chart, "polyline", { class: "curve sizes", points: places.map((at) => `${at.x},${at.y}`).join(" ") });
  for (const at of places) {
    draw(chart, "circle", { class: at.scale === 1 ? "point present" : "point", cx: at.x, cy: at.y, r: 4 });
    draw(chart, "text", { class: "value", x: at.x, y: at.y - 10, "text-anchor": "middle" }, percent(at.hit_rate));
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
function showTiles({ requests, model, store, traffic }, history) {
  const fill = store.bytes / Math.max(store.capacity_bytes, 1);
  const latest = history.at(-1);
  const bytes = traffic.hit_bytes + traffic.fetched_bytes;
  const hasPrediction = model.state !== "warming" || model.predicted_hit_rate > 0;
  const texts = {
    rate: whole(latest?.requests ?? 0),
    requests: `${whole(requests)} since the start`,
    "byte-rate": size((latest?.traffic.hit_bytes ?? 0) + (latest?.traffic.fetched_bytes ?? 0)),
    bytes: `${size(bytes)} since the start, ${percent(traffic.hit_bytes / Math.max(bytes, 1))} from the store`,
    measured: requests > 0 ? percent(model.measured_hit_rate) : "–",
    window: `measured over ${duration(model.window_seconds)}`,
    replayed: requests > 0 ? percent(model.replay_hit_rate) : "–",
    replay: REPLAY_STATES[model.replay_state],
    shortfall: `These requests should give ${percent(model.replay_hit_rate)} hits with this store and policy, ` +
      "so the traffic's pattern is not the cause. Look for upstreams that do not answer, for Data " +
      "that goes stale, and for store.no_room or store.counters_dropped in stats.json.",
    predicted: hasPrediction ? percent(model.predicted_hit_rate) : "–",
    model: MODEL_STATES[model.state],
    fill: percent(fill),
    store: `${whole(store.objects)} objects, ${size(store.bytes)} of ${size(store.capacity_bytes)}`,
  };
  for (const [id, text] of Object.entries(texts)) {
    byId(id).textContent = text;
  }
  byId("model").className = `state ${model.state}`;
  byId("replay").className = `state ${model.replay_state}`;
  byId("shortfall").hidden = model.replay_state !== "short";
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
  fillTable("names", stats.top_files.map(({ name, segmented, rate, byte_rate: bytes, share }) => [
    element("td", "name", name, element("span", "note", segmented ? " (file)" : "")),
    element("td", "share", bar(share / stats.top_files[0].share, "hits")),
    element("td", "number", rate < 100 ? rate.toFixed(1) : whole(rate)),
    element("td", "number bytes", bytes > 0 ? size(bytes) : "–"),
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

/** @param {Stats} stats */
function showPorts({ devices }) {
  byId("ports").closest("section")?.toggleAttribute("hidden", devices.length === 0);
  fillTable("ports", devices.map((port) => [
    element("td", "name", port.name),
    element("td", `state ${port.state}`,
      port.speed_mbps > 0 ? `${port.state}, ${rough(port.speed_mbps / 1000)} Gbit/s` : port.state),
    element("td", "number", `${brief(port.packets_received)}, ${size(port.bytes_received)}`),
    element("td", "number", `${brief(port.packets_sent)}, ${size(port.bytes_sent)}`),
    element("td", "number", whole(port.missed + port.receive_errors + port.send_errors)),
  ]), "None");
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
    drawCurve(stats);
    drawHitRates(history);
    drawRequests(history);
    showRequests(stats);
    showNeighbours(stats);
    showPorts(stats);
  }
}

document.title = `Crumb at ${location.host}`;
byId("host").textContent = location.host;
byId("hit-legend").append(...SOURCES.map(([source, label]) => element("span", `key ${source}`, label)).reverse());
byId("rate-legend").append(...OUTCOMES.map(([outcome, label]) => element("span", `key ${outcome}`, label)));
refresh();
