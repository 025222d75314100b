// What flows where: a box for each part of the plant, and an arrow between it and the load.

const LEAST_KW = 0.02; // less is a meter's noise
const BOX = { width: 112, height: 66 };
const MIDDLE = [170, 141];

// Each part's place and colour, and its words while it gives power and while it takes it.
const PARTS = {
  source: { at: [58, 35], colour: "#3fa66b", gives: "producing", takes: "drawing" },
  grid: { at: [282, 35], colour: "#f0a030", gives: "buying", takes: "selling" },
  store: { at: [58, 247], colour: "#2f7ed8", gives: "supplying", takes: "filling" },
  diesel: { at: [282, 247], colour: "#8a5a44", gives: "running", takes: "running" },
};

function storeName(plant) {
  return plant.store === "battery" ? "battery" : "dam";
}

function capitalised(text) {
  return text[0].toUpperCase() + text.slice(1);
}

function powerText(kw) {
  return kw === null ? "no reading" : `${Math.abs(kw).toFixed(Math.abs(kw) < 10 ? 2 : Math.abs(kw) < 100 ? 1 : 0)} kW`;
}

function boxAt([x, y], title, kw, remark, level = null) {
  const place = { x: x - BOX.width / 2, y: y - BOX.height / 2, ...BOX, rx: 10 };
  const emptied = `clip-path: inset(${100 - 100 * clamp(level ?? 0, 0, 1)}% 0 0 0)`;
  const drop = remark ? 0 : 8;
  return [
    svg("rect", { class: "fill", ...place, style: emptied }),
    svg("rect", { class: "box", ...place }),
    svg("text", { x, y: y - 14 + drop }, title),
    svg("text", { class: "power", x, y: y + 6 + drop }, powerText(kw)),
    svg("text", { x, y: y + 23 }, remark),
  ];
}

function partOf(name, plant) {
  const { at, colour, gives, takes } = PARTS[name];
  const kw = plant.power_kw[name];
  const flowing = Math.abs(kw) >= LEAST_KW;
  const [across, down] = [0, 1].map((axis) => Math.sign(MIDDLE[axis] - at[axis]));
  const from = [at[0] + across * 30, at[1] + (down * BOX.height) / 2];
  const to = [MIDDLE[0] - across * 36, MIDDLE[1] - (down * BOX.height) / 2];
  const degrees = (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI + (kw < 0 ? 180 : 0);
  const level = name === "store" ? plant.level : null;
  const titles = { source: "Own sources", grid: "Grid", diesel: "Diesel set", store: capitalised(storeName(plant)) };
  const title = titles[name] + (level === null ? "" : ` ${Math.round(100 * level)} %`);
  const isDown = name === "grid" && plant.alarms.some((alarm) => ["grid_lost", "announced_outage"].includes(alarm.name));
  const state = plant.parts.find(({ part }) => part === name)?.state;
  const resting = isDown ? "down" : kw === null ? "" : (state ?? "idle");
  return svg(
    "g",
    { id: `flow-${name}`, class: flowing ? "flowing" : "", color: colour },
    svg("line", { class: "wire", x1: from[0], y1: from[1], x2: to[0], y2: to[1] }),
    svg("path", { class: "arrow", d: "M9 0L-7 8V-8Z", transform: `translate(${(from[0] + to[0]) / 2} ${(from[1] + to[1]) / 2}) rotate(${degrees})` }),
    ...boxAt(at, title, flowing || kw === null ? kw : 0, flowing ? (kw > 0 ? gives : takes) : resting, level),
  );
}

function flowsOf(plant) {
  const parts = Object.keys(PARTS).filter((name) => name in plant.power_kw);
  const load = svg("g", { id: "flow-load", color: "#1d2733" }, ...boxAt(MIDDLE, "Load", plant.power_kw.load, ""));
  const top = "source" in plant.power_kw || "grid" in plant.power_kw ? 0 : MIDDLE[1] - BOX.height / 2 - 2;
  return svg("svg", { viewBox: `0 ${top} 340 ${282 - top}` }, ...parts.map((name) => partOf(name, plant)), load);
}
