// Connects the page's controls and tables to its scene.

async function start() {
  const settings = JSON.parse(document.getElementById("settings").textContent);
  const scene = await unpackScene(document.getElementById("scene").textContent);
  const state = { scene, settings, layer: scene.layers[0], colourBy: "site", showCandidates: true, selectedSite: null };
  const all = (selector) => [...document.querySelectorAll(selector)];
  const found = document.getElementById("found");
  const map = scene.grid && new SceneMap(state, select);

  function select(place) {
    state.selectedSite = place?.kind === "site" ? place.row : null;
    for (const row of all("tr[data-site]")) row.classList.toggle("current", +row.dataset.site === state.selectedSite);
    found.replaceChildren(...(place ? [card(state, place)] : []));
    map?.open(place);
    // The popup says the same, but a screen reader does not announce it.
    found.classList.toggle("unseen", Boolean(map?.opened));
  }

  function visit(place) {
    map?.goTo(place);
    select(place);
    if (!map) found.scrollIntoView({ block: "nearest" });
  }

  // From the controls, whose values a browser may have kept over a reload.
  function update() {
    const chosen = (name) => document.querySelector(`[name=${name}]:checked`)?.value;
    const number = chosen("layer") ?? "0";
    state.layer = scene.layers[number];
    state.colourBy = chosen("colour") ?? "site";
    state.showCandidates = document.getElementById("candidates")?.checked;
    for (const own of all("[data-layer]")) own.hidden = own.dataset.layer !== number;
    for (const own of all("[data-marks]")) own.classList.toggle("current", own.dataset.marks === number);
    for (const own of all("[data-colour]")) own.hidden = own.dataset.colour !== state.colourBy;
    select(null);
  }

  for (const control of all("[name=layer], [name=colour], #candidates")) control.addEventListener("change", update);
  for (const row of all("tr[data-site]")) row.addEventListener("click", () => visit({ kind: "site", row: +row.dataset.site }));
  for (const own of all("[data-opens]")) {
    own.addEventListener("click", () => all("[name=layer]")[own.dataset.opens]?.click());
  }
  document.getElementById("find").addEventListener("submit", (event) => {
    event.preventDefault();
    const place = findPlace(state, event.target.elements.text.value);
    if (place) return visit(place);
    select(null);
    found.append(element("p", "This page has no place with that name or ID."));
  });
  if (all("input").some((input) => input.checked !== input.defaultChecked)) update();
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  const note = element("p", "This browser cannot show the map or switch the tables. Try a newer one.");
  document.getElementById("explorer").prepend(Object.assign(note, { className: "warnings" }));
  throw error;
});
