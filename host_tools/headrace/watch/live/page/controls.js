// The overrides as buttons. Each asks for its end, and for a second press, before anything starts.

// Each action's button, what it does, and the level that is offered first.
const ACTIONS = {
  charge: ["Fill", "Fills the STORE now, whatever power costs, and keeps it there. It does not start a diesel set.", 100],
  hold: ["Hold", "Keeps what is in the STORE. It is still used if nothing else can carry the load."],
  discharge: ["Empty", "Empties the STORE now, and sells the power if the site may.", 20],
  "self-consumption": ["Own use only", "Stores any surplus and covers any shortfall, whatever the price."],
  "run-diesel": ["Run", "Starts the diesel set. Make sure that nobody is working on it."],
  "stop-diesel": ["Stop", "Keeps the diesel set off once its minimum run is over. Load may be shed: if nothing else can carry it, the lights go out."],
  "run-load": ["Run now", "Runs it now, whatever power costs. It still gives way to the rest of the site."],
  "skip-load": ["Skip", "Keeps it off. It catches up afterwards if its window leaves time."],
  need: ["Need by", "Gives it this much more by that time, in the cheapest hours. This takes the place of its usual need until then."],
};

const byId = (id) => document.getElementById(id);

/** The flexible load that a part is, if it is one. */
function loadOf(part, plant) {
  return plant.flexible.find(({ name }) => part === `load:${name}`);
}

function partName(part, plant) {
  return loadOf(part, plant)?.name ?? (part === "store" ? capitalised(storeName(plant)) : "Diesel set");
}

/** This changes by the second, so it is written apart from the buttons, which must stay still. */
function showProgress(plant) {
  for (const place of byId("parts").querySelectorAll("[data-part]")) {
    const load = loadOf(place.dataset.part, plant);
    const doing = load && (load.power_kw >= LEAST_KW ? powerText(load.power_kw) : "off");
    place.textContent = load ? `: ${doing}, ${load.had_kwh.toFixed(1)} of ${load.need_kwh.toFixed(1)} kWh${load.due ? ` by ${load.due.slice(11, 16)}` : ""}` : "";
  }
}

/** `send` makes a request of the API, and throws its refusal. */
function controlsOf(plant, stale, send) {
  return Object.entries(plant.actions).map(([part, actions]) => {
    const inForce = plant.overrides.find((each) => each.part === part);
    const buttons = actions.map((action) => {
      const button = html("button", { "aria-pressed": inForce?.action === action }, ACTIONS[action][0]);
      button.disabled = stale;
      button.onclick = () => ask(part, action, plant, send);
      return button;
    });
    const heading = html("h3", {}, partName(part, plant), html("span", { "data-part": part }));
    const state = inForce ? inForceOf(inForce, stale, send) : "";
    return html("div", { class: "part" }, heading, state, html("div", { class: "buttons" }, ...buttons));
  });
}

function inForceOf({ part, sentence }, stale, send) {
  const [end, refusal] = [html("button", {}, "Back to the plan"), html("p", { class: "refusal", role: "alert", hidden: "" })];
  end.disabled = stale;
  end.onclick = () =>
    send("DELETE", `api/overrides?${new URLSearchParams({ part })}`).catch((error) =>
      Object.assign(refusal, { textContent: capitalised(error.message), hidden: false }),
    );
  return html("div", { class: "in-force" }, html("p", {}, sentence), end, refusal);
}

function ask(part, action, plant, send) {
  const [label, effect, firstLevel] = ACTIONS[action];
  const [dialog, level, confirm] = ["ask", "ask-level", "ask-confirm"].map(byId);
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
      await send("POST", "api/overrides", { action, ...amount, level: level.disabled ? null : level.value / 100, load: loadOf(part, plant)?.name });
      dialog.close();
    } catch (error) {
      byId("ask-refusal").textContent = capitalised(error.message);
    }
    confirm.disabled = false;
  };
  dialog.showModal();
  byId("ask-cancel").focus(); // so that no keyboard covers the question
}
