// The overrides as buttons. Each asks for its end, and for a second press, before anything starts.

// Each action's button, what it does, and the level that is offered first.
const ACTIONS = {
  charge: ["Fill", "Fills the STORE now, whatever power costs, and keeps it there. It does not start a diesel set.", 100],
  hold: ["Hold", "Keeps what is in the STORE. It is still used if nothing else can carry the load."],
  discharge: ["Empty", "Empties the STORE into the load now, and sells the rest if the site may.", 20],
  "self-consumption": ["Own use only", "Stores any surplus and covers any shortfall, whatever the price."],
  "run-diesel": ["Run", "Starts the diesel set. Make sure that nobody is working on it."],
  "stop-diesel": ["Stop", "Keeps the diesel set off once its minimum run is over. Load may be shed: if nothing else can carry it, the lights go out."],
  "run-load": ["Run now", "Runs it now, whatever power costs. It still gives way to the rest of the site."],
  "skip-load": ["Skip", "Keeps it off once its minimum run is over. It catches up afterwards if its window leaves time."],
  need: ["Need by", "Gives it this much more by that time, in the cheapest hours. This takes the place of its usual need until then."],
};

// What must be ticked before an action that can hurt someone, or cost the lights.
const RISKS = {
  "run-diesel": "Nobody is working on the set.",
  "stop-diesel": "I accept that the lights may go out.",
};
const SETTLE_MS = 700; // longer than a double tap
const WANTED_FOR_S = 20;

let settling = null;

const byId = (id) => document.getElementById(id);

/** The flexible load that a part is, if it is one. */
function loadOf(part, plant) {
  return plant.flexible.find(({ name }) => part === `load:${name}`);
}

function partName(part, plant) {
  return loadOf(part, plant)?.name ?? (part === "store" ? capitalised(storeName(plant)) : "Diesel set");
}

/** What opens or closes under a finger takes no press until a double tap would be over. */
function settle() {
  document.body.classList.add("settling");
  clearTimeout(settling);
  settling = setTimeout(() => document.body.classList.remove("settling"), SETTLE_MS);
}

/** This changes by the second, so it is written apart from the buttons, which must stay still. */
function showStates(plant) {
  for (const place of byId("parts").querySelectorAll("[data-part]")) {
    const { part, asked, doing, why_not } = plant.parts.find((each) => each.part === place.dataset.part);
    const load = loadOf(part, plant);
    const due = load?.due ? ` by ${load.due.slice(11, 16)}` : "";
    const progress = load?.need_kwh ? `It has had ${load.had_kwh.toFixed(1)} of the ${load.need_kwh.toFixed(1)} kWh that it needs${due}.` : "";
    place.textContent = [asked, doing, why_not, progress].filter(Boolean).join(" ");
  }
}

/** `send` makes a request of the API, and throws its refusal. */
function controlsOf(plant, stale, send) {
  return Object.entries(plant.actions).map(([part, actions]) => {
    const inForce = plant.overrides.find((each) => each.part === part);
    const refusals = plant.refusals[part] ?? {};
    const buttons = actions
      .filter((action) => !refusals[action])
      .map((action) => {
        const button = html("button", { "aria-pressed": inForce?.action === action }, ACTIONS[action][0]);
        button.disabled = stale;
        button.onclick = () => ask(part, action, plant, send);
        return button;
      });
    const state = html("p", { class: "state", "data-part": part });
    return html(
      "div",
      { class: "part" },
      html("h3", {}, partName(part, plant)),
      inForce ? html("div", { class: "in-force" }, state, ...clearing(part, "Back to the plan", stale, send)) : state,
      html("div", { class: "buttons" }, ...buttons),
      ...notNow(refusals),
    );
  });
}

/** A line for each reason why actions are not offered. */
function notNow(refusals) {
  return [...new Set(Object.values(refusals))].map((reason) => {
    const labels = Object.keys(refusals).filter((action) => refusals[action] === reason).map((action) => ACTIONS[action][0]);
    return html("p", { class: "not-now" }, `Not now: ${labels.join(", ").toLowerCase()}. ${reason}`);
  });
}

/** A button that clears a part's override, and a place for its refusal. */
function clearing(part, label, stale, send) {
  const [button, refusal] = [html("button", {}, label), html("p", { class: "refusal", role: "alert", hidden: "" })];
  button.disabled = stale;
  button.onclick = () =>
    send("DELETE", { part }).catch((error) => Object.assign(refusal, { textContent: capitalised(error.message), hidden: false }));
  return [button, refusal];
}

function ask(part, action, plant, send) {
  const [label, effect, firstLevel] = ACTIONS[action];
  const [dialog, level, confirm] = ["ask", "ask-level", "ask-confirm"].map(byId);
  dialog.querySelector("form").reset(); // no choice carries over from another action
  byId("ask-sure-row").hidden = byId("ask-sure").disabled = !RISKS[action];
  byId("ask-risk").textContent = RISKS[action] ?? "";
  byId("ask-title").textContent = `${partName(part, plant)}: ${label.toLowerCase()}`;
  byId("ask-effect").textContent = effect.replace("STORE", storeName(plant));
  byId("ask-refusal").textContent = "";
  byId("ask-level-row").hidden = level.disabled = firstLevel === undefined;
  level.value = firstLevel ?? "";
  const [kwh, until, isNeed] = [byId("ask-kwh"), byId("ask-until"), action === "need"];
  byId("ask-need-rows").hidden = kwh.disabled = until.disabled = !isNeed;
  byId("ask-hours-row").hidden = isNeed;
  [kwh.value, until.value] = ["", "07:00"];
  byId("ask-cancel").onclick = () => dialog.close();
  dialog.querySelector("form").onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      const amount = isNeed ? { kwh: Number(kwh.value), until: until.value } : { hours: Number(byId("ask-hours").value) };
      await send("POST", {}, { action, ...amount, level: level.disabled ? null : level.value / 100, load: loadOf(part, plant)?.name });
      dialog.close();
    } catch (error) {
      byId("ask-refusal").textContent = capitalised(error.message);
    }
    confirm.disabled = false;
  };
  dialog.onclose = settle;
  settle();
  dialog.showModal();
  byId("ask-cancel").focus(); // so that no keyboard covers the question
}
