// Asks the server how the plant is, and keeps the page in step with the answer.

const ASK_EVERY_MS = 2000;
const GIVE_UP_MS = { GET: 6000, POST: 30000, DELETE: 30000 };
const CHART_HEIGHTS_PX = [230, 160, 130];

let now = null; // the last answer of api/now
let answeredAt = 0;
let charts = null;
let chartsVersion = null;
let daysShown = 1;
let commands = 0; // an answer that was asked for before a command may be out of date
const drawnFrom = new Map();

async function api(method, address, body) {
  const options = { method, signal: AbortSignal.timeout(GIVE_UP_MS[method]) };
  if (body) Object.assign(options, { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } });
  const reply = await fetch(new URL(address, location.origin + location.pathname), options).catch(() => {
    throw new Error("The computer at the plant does not answer.");
  });
  const answer = await reply.json().catch(() => ({ error: "The computer at the plant gave no proper answer." }));
  if (!reply.ok || answer?.error) throw new Error(answer.error);
  return answer;
}

/** The server drops a command that reaches it after this page has given up. */
async function command(method, query, body) {
  const before_unix_s = now.unix_s + (Date.now() - answeredAt) / 1000 + WANTED_FOR_S;
  const answer = await api(method, `api/overrides?${new URLSearchParams({ ...query, before_unix_s })}`, body);
  commands++;
  settle();
  take(answer);
}

function take(answer) {
  [now, answeredAt] = [answer, Date.now()];
  draw(now.stale && (now.trouble ?? "The board does not answer."));
}

/** Only what has changed is drawn again, so that a finger or a screen reader keeps its place. */
function redraw(id, facts, children) {
  const text = JSON.stringify(facts);
  if (drawnFrom.get(id) !== text) byId(id).replaceChildren(...children());
  drawnFrom.set(id, text);
}

function ageText(seconds) {
  const [size, unit] = seconds >= 2 * DAY_S ? [DAY_S, "day"] : seconds >= 2 * HOUR_S ? [HOUR_S, "hour"] : [60, "minute"];
  const count = Math.floor(seconds / size);
  return count ? `, ${count} ${unit}${count === 1 ? "" : "s"} old` : "";
}

function moneyText(amount) {
  const digits = Math.abs(amount) < 1000 ? 2 : 0;
  const rounded = Number(amount.toFixed(digits)) + 0;
  return `${rounded.toLocaleString("en", { minimumFractionDigits: digits }).replace("-", "−")} ${now.currency}`.trim();
}

function promisedTile(period, saved) {
  const promised = saved?.promised;
  if (!promised) return "";
  const change = (amount) => `${amount > -0.005 ? "added" : "saved"} ${moneyText(Math.abs(amount))}`;
  const hours = promised.hours < saved.hours ? `, in the ${promised.hours} hours with a plan` : "";
  const causes = `The weather ${change(promised.from_weather)}, and the load ${change(promised.from_load)}.`;
  return html(
    "div",
    {},
    html("dt", {}, `Cost ${period}${hours}`),
    html("dd", { class: "figure" }, moneyText(promised.actual_cost)),
    html("dd", {}, `The plans promised ${moneyText(promised.promised_cost)}. ${causes}`),
  );
}

function savedTile(period, saved) {
  if (!saved) return "";
  const whole = saved.by_plant === null ? "" : `The whole plant saved ${moneyText(saved.by_plant)}.`;
  return html("div", {}, html("dt", {}, `Control saved ${period}`), html("dd", { class: "figure" }, moneyText(saved.by_control)), html("dd", {}, whole));
}

/** The label, the figure and the remark of the month's totals, where the bill goes by them. */
function monthWords(month) {
  if (!month) return null;
  const uncredited = Math.round(month.uncredited_kwh ?? 0);
  return [
    month.is_whole ? "Bought this month" : "Bought since the board began to meter",
    `${Math.round(month.bought_kwh).toLocaleString("en")} kWh`,
    uncredited ? `${uncredited} kWh that was sold has no credit yet, because of the cap.` : "",
  ];
}

/** The same for a dam whose volume is known. */
function waterWords(water) {
  if ((water?.volume_m3 ?? null) === null) return null;
  const [held, full] = [water.volume_m3, water.full_m3].map((each) => `${Math.round(each).toLocaleString("en")} m³`);
  return ["Water in the dam", held, `It holds ${full} when full.`];
}

function dangerOf({ sentence, clear }, plant, stale) {
  const label = clear === "diesel" ? "Let the diesel set run" : `Give the ${storeName(plant)} back to the plan`;
  return html("li", {}, html("p", {}, sentence), ...(clear ? clearing(clear, label, stale, command) : []));
}

/** A message may name a command for the computer at the plant. That is no use on a phone. */
function withoutCommands(text) {
  const sentences = text.split(/(?<=\.)\s+/).filter((each) => !/`|headrace /.test(each));
  return sentences.join(" ") || "The board does not answer.";
}

/** Text in which each `command` is set as code. */
function marked(text) {
  return text.split("`").map((piece, n) => (n % 2 ? html("code", {}, piece) : piece));
}

/** `trouble` says why the figures are stale, if they are. */
function draw(trouble) {
  const plant = now?.plant;
  const stale = Boolean(trouble);
  const age = plant && `These figures are stale${ageText(now.age_s + (Date.now() - answeredAt) / 1000)}. `;
  document.body.classList.toggle("stale", stale);
  byId("stale").hidden = !stale;
  redraw("stale", stale && [age, trouble], () => (stale ? [html("b", {}, age || "No figures yet. "), withoutCommands(trouble)] : []));
  if (!now) return;
  document.title = byId("site").textContent = now.site;
  byId("warnings").hidden = !now.warnings.length;
  redraw("warnings", now.warnings, () => now.warnings.map((text) => html("li", {}, ...marked(text))));
  redraw("credits", now.credits, () => now.credits.map((text) => html("p", {}, text)));
  byId("plant").hidden = !plant;
  if (!plant) return;

  byId("time").textContent = `${WEEKDAYS[new Date(plant.time.slice(0, 10)).getUTCDay()]} ${plant.time.slice(11, 16)}`;
  redraw("dangers", [plant.dangers, stale], () => plant.dangers.map((each) => dangerOf(each, plant, stale)));
  redraw("happening", plant.happening, () => [plant.happening.replace(/ (?=kW|%)/g, "\u00a0")]);
  const intent = plant.parts.find(({ part }) => part === "store")?.asked ?? plant.intent;
  redraw("intent", intent, () => [intent]);
  byId("coming").hidden = !plant.next.length;
  redraw("next", plant.next, () => plant.next.map(({ when, sentence }) => html("li", {}, html("time", {}, when), sentence)));
  redraw("why", [plant.why, plant.intent], () => [plant.why === plant.intent ? "" : `Right now it is ${plant.why[0].toLowerCase()}${plant.why.slice(1)}`]);
  redraw("flows", [plant.power_kw, plant.level, plant.alarms, plant.parts], () => [flowsOf(plant)]);
  const alarms = plant.alarms.filter(({ name }) => name !== "load_shed" || !plant.dangers.length);
  redraw("alarms", alarms, () =>
    alarms.map(({ advice, sounds }) => html("li", { class: sounds ? "sounds" : "" }, html("b", {}, sounds ? "Alarm. " : "Notice. "), ...marked(advice))),
  );
  const needs = [...plant.flexible, plant.water].map((each) => each?.warning).filter(Boolean);
  byId("needs").hidden = !needs.length;
  redraw("needs", needs, () => needs.map((text) => html("li", {}, text)));
  const totals = [waterWords(plant.water), monthWords(plant.month)].filter(Boolean);
  redraw("saved", [now.saved, totals], () => [
    ...[savedTile, promisedTile].flatMap((tile) => [tile("today", now.saved.today), tile("this month", now.saved.this_month)]),
    ...totals.map(([label, figure, remark]) => html("div", {}, html("dt", {}, label), html("dd", { class: "figure" }, figure), html("dd", {}, remark))),
  ]);
  byId("controls").hidden = !Object.keys(plant.actions).length;
  redraw("parts", [plant.actions, plant.refusals, plant.overrides.map(({ part, action }) => [part, action]), stale], () => controlsOf(plant, stale, command));
  showStates(plant);
  if (charts) markNow(charts);
}

/** A line at this moment in each chart. What lies ahead of it is paler. */
function markNow({ clock, first, last, panels, home }) {
  const slot = (Date.parse(now.plant.time) / 1000 - clock.start_unix_s) / clock.step_s;
  for (const old of home.querySelectorAll(".now, .ahead, .now-label")) old.remove();
  for (const { frame } of panels) {
    frame.add("rect", { class: "ahead", ...frame.strip(clamp(slot, first, last), last) });
    if (slot < first || slot > last) continue;
    const x = frame.x(slot);
    frame.add("line", { class: "now", x1: x, x2: x, y1: frame.top, y2: frame.bottom });
    if (frame === panels[0].frame) frame.add("text", { class: "now-label", x: Math.min(x + 4, frame.width - 28), y: frame.top + 11 }, "now");
  }
}

function showDays(count) {
  daysShown = count;
  charts.show(0, charts.clock.day_edges[Math.min(count, charts.clock.days)]);
  for (const button of byId("spans").querySelectorAll("button")) button.setAttribute("aria-pressed", Number(button.dataset.days) === count);
}

async function fetchCharts() {
  const version = now.charts_version;
  const data = await api("GET", "api/charts");
  chartsVersion = version;
  byId("spans").hidden = byId("charts").hidden = !data;
  if (!data) return;
  data.charts.forEach((chart, n) => (chart.height_px = CHART_HEIGHTS_PX[n] ?? chart.height_px));
  const isNewDay = charts?.clock.start_unix_s !== data.clock.start_unix_s;
  if (charts) charts.update(data);
  else charts = new TimeCharts(byId("charts"), data, markNow);
  if (isNewDay) showDays(daysShown);
}

async function refresh() {
  try {
    const before = commands;
    const answer = await api("GET", "api/now");
    if (before === commands) take(answer);
    if (now.plant && now.charts_version !== chartsVersion) await fetchCharts();
  } catch (error) {
    draw(capitalised(error.message));
  }
}

async function keepFresh() {
  if (!document.hidden) await refresh();
  setTimeout(keepFresh, ASK_EVERY_MS);
}

for (const button of byId("spans").querySelectorAll("button")) button.onclick = () => showDays(Number(button.dataset.days));
// A phone that wakes must not show the figures that it fell asleep with as if they were new.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && Date.now() - answeredAt > GIVE_UP_MS.GET) draw("Asking for new ones.");
});
keepFresh();
