// What is said of a place. Users' text only ever becomes text nodes.

const DEMAND_NAMED = 5;

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function figure(value) {
  return value.toLocaleString("en", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

function distanceText(scene, value) {
  return `${figure(value)} ${scene.unit}`.trim();
}

function card(state, place) {
  const sheet = sheetOf(state, place.kind);
  const label = labelOf(sheet, place.row);
  const heading = element("p", element("strong", element("bdi", label)));
  if (label !== sheet.id[place.row]) heading.append(" ", element("bdi", sheet.id[place.row]));
  const lines = { site: siteLines, demand: demandLines, candidate: candidateLines }[place.kind](state, place.row);
  const made = element("div", heading, ...lines.filter(Boolean).map((line) => element("p", line)));
  made.className = "card";
  return made;
}

function siteLines({ scene, layer }, row) {
  const { sites } = layer;
  const served = sites.demand_served[row];
  const points = `${figure(sites.points_served[row])} point${sites.points_served[row] === 1 ? "" : "s"}`;
  const lines = [
    sites.existing[row] && "An existing site",
    `Serves ${figure(served)} (${((100 * served) / scene.total_weight).toFixed(1)}%), from ${points}`,
    served > 0 && `Mean distance ${distanceText(scene, sites.mean_distance[row])}`,
    served > 0 && `Longest distance ${distanceText(scene, sites.longest_distance[row])}`,
  ];
  if (sites.load) {
    const room = Number.isNaN(sites.capacity[row]) ? ", with no limit" : ` of ${figure(sites.capacity[row])}`;
    lines.push(`Load ${figure(sites.load[row])}${room}${sites.full[row] ? " (full)" : ""}`);
  }
  return scene.demand.x ? lines : [...lines, largestDemand(scene, layer, row)];
}

// Where the demand cannot be seen on a map, the heaviest of it is named.
function largestDemand(scene, { demand }, site) {
  const rows = [...demand.site.keys()].filter((row) => demand.site[row] === site && demand.distance[row] < Infinity);
  rows.sort((one, other) => scene.demand.weight[other] - scene.demand.weight[one]);
  const names = rows.slice(0, DEMAND_NAMED).map((row) => labelOf(scene.demand, row));
  return names.length > 0 && `${rows.length > DEMAND_NAMED ? "Its largest demand" : "Its demand"}: ${names.join(", ")}`;
}

function demandLines({ scene, layer, settings }, row) {
  const weight = `Weight ${figure(scene.demand.weight[row])}`;
  const distance = layer.demand.distance[row];
  if (distance === Infinity) return [weight, "No route to any of these sites"];
  const has = (mark) => layer.demand.marks[row] & settings.marks[mark];
  const site = element("bdi", labelOf(layer.sites, layer.demand.site[row]));
  return [
    weight,
    element("span", has("split") ? "Its largest share goes to " : "Goes to ", site),
    `Distance ${distanceText(scene, distance)}`,
    has("uncovered") && `Not covered: beyond ${distanceText(scene, scene.reach)}`,
    has("diverted") && `${has("split") ? "Some of it passes" : "It passes"} a nearer site`,
  ];
}

function candidateLines({ scene }, row) {
  return [scene.candidates.closed[row] ? "A candidate that was ruled out" : "A candidate that is not among these sites"];
}
