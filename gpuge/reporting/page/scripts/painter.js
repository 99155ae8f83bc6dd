// Draws a scene on one canvas. An element for each of 200,000 points would stall the browser.

const MOST_DOTS = 20000; // In view. More are drawn as specks, one to a cell.
const SPECK = 2; // Pixels, as are all sizes here.
const CROSS_CELL = 7;
const MOST_SPOKES = 1500;
const MOST_LABELS = 80;
const LONGEST_LABEL = 28; // Characters.
const LABEL_HEIGHT = 16;
const MANY_SITES = 150; // In view. More are drawn small.
const INK_FOR_DEMAND = 0.03; // The share of the canvas that dots may cover.
const FADED = 0.18; // The opacity of demand that the selected site does not serve.

class Painter {
  // `world(sheet)` gives its x and y in pixels at zoom 0. The canvas has `view.scale` times those, from `view.left`
  // and `view.top`.
  constructor(context, view, world, state) {
    Object.assign(this, { context, view, world, state, ink: state.settings.ink });
  }

  paint() {
    const { scene, showCandidates, hasTiles } = this.state;
    if (scene.streets && !hasTiles) this.paintStreets();
    if (scene.demand.x) this.paintDemand();
    if (scene.candidates && showCandidates) this.paintCandidates();
    const sites = this.visible(this.state.layer.sites);
    if (scene.sites_are_placed) this.paintSites(sites);
    this.paintLabels(sites);
  }

  pixels(sheet) {
    const { x, y } = this.world(sheet);
    const { scale, left, top } = this.view;
    return { across: (row) => x[row] * scale - left, down: (row) => y[row] * scale - top };
  }

  // The rows that are on the canvas, and how to place any row.
  visible(sheet) {
    const { across, down } = this.pixels(sheet);
    const rows = [];
    for (let row = 0; row < sheet.x.length; row++) {
      const x = across(row);
      const y = down(row);
      if (x >= 0 && x < this.view.width && y >= 0 && y < this.view.height) rows.push(row);
    }
    return { rows, across, down };
  }

  // Only the first row in each cell of that size.
  sparse({ rows, across, down }, cell) {
    const columns = Math.ceil(this.view.width / cell);
    const taken = new Uint8Array(columns * Math.ceil(this.view.height / cell));
    return rows.filter((row) => {
      const at = Math.floor(down(row) / cell) * columns + Math.floor(across(row) / cell);
      const isFirst = !taken[at];
      taken[at] = 1;
      return isFirst;
    });
  }

  paintStreets() {
    const { context, view } = this;
    const { streets } = this.state.scene;
    const { across, down } = this.pixels(streets);
    const misses = (one, other, size) => Math.max(one, other) < 0 || Math.min(one, other) > size;
    for (const [rank, [colour, width]] of [...this.state.settings.roadStyles.entries()].reverse()) {
      context.beginPath();
      for (let end = 0; end < streets.x.length; end += 2) {
        if (streets.rank[end / 2] !== rank) continue;
        const [x, y, nextX, nextY] = [across(end), down(end), across(end + 1), down(end + 1)];
        if (misses(x, nextX, view.width) || misses(y, nextY, view.height)) continue;
        context.moveTo(x, y);
        context.lineTo(nextX, nextY);
      }
      this.stroke(colour, width);
    }
  }

  paintDemand() {
    const { context } = this;
    const { scene, layer, settings } = this.state;
    const points = this.visible(scene.demand);
    const { across, down } = points;
    const isUncovered = (row) => layer.demand.marks[row] & settings.marks.uncovered;
    const covered = { ...points, rows: points.rows.filter((row) => !isUncovered(row)) };
    if (this.state.colourBy === "site" && scene.sites_are_placed && points.rows.length <= MOST_SPOKES) {
      this.paintSpokes(covered);
    }
    const isCrowded = points.rows.length > MOST_DOTS;
    const radiusOf = this.dotRadii(points.rows.length);
    for (const [colour, opacity, rows] of this.byLook(isCrowded ? this.sparse(covered, SPECK) : covered.rows)) {
      context.fillStyle = colour;
      context.globalAlpha = opacity;
      for (const row of rows) {
        if (isCrowded) context.fillRect(across(row) - SPECK / 2, down(row) - SPECK / 2, SPECK, SPECK);
        else this.fillCircle(across(row), down(row), radiusOf(row));
      }
    }
    context.globalAlpha = 1;
    context.beginPath();
    for (const row of this.sparse({ ...points, rows: points.rows.filter(isUncovered) }, CROSS_CELL)) {
      const arm = Math.max(radiusOf(row) * 0.8, 2);
      for (const slope of [1, -1]) {
        context.moveTo(across(row) - arm, down(row) - slope * arm);
        context.lineTo(across(row) + arm, down(row) + slope * arm);
      }
    }
    this.stroke(this.ink, isCrowded ? 0.8 : 1.4);
  }

  // A dot's area follows its weight, within limits.
  dotRadii(count) {
    const { scene } = this.state;
    const usualArea = Math.min(Math.max((INK_FOR_DEMAND * this.view.width * this.view.height) / count, 5), 50);
    const usualWeight = scene.total_weight / scene.n_demand;
    return (row) => Math.sqrt((usualArea * Math.min(Math.max(scene.demand.weight[row] / usualWeight, 0.4), 10)) / Math.PI);
  }

  // Groups of colour, opacity and rows, as it is slow to change a canvas's colour for each point.
  byLook(rows) {
    const { layer, settings, colourBy, selectedSite } = this.state;
    const colours = colourBy === "site" ? settings.siteColours : settings.distanceColours;
    const groups = [FADED, 0.85].flatMap((opacity) => colours.map((colour) => [colour, opacity, []]));
    for (const row of rows) {
      const site = layer.demand.site[row];
      let shade = layer.sites.colour[site];
      if (colourBy === "distance") {
        for (shade = 0; layer.demand.distance[row] > settings.distanceEnds[shade]; ) shade++;
      }
      const isFaded = selectedSite !== null && selectedSite !== site;
      groups[isFaded ? shade : colours.length + shade][2].push(row);
    }
    return groups;
  }

  // They show who goes where without relying on colour.
  paintSpokes({ rows, across, down }) {
    const { context } = this;
    const { demand, sites } = this.state.layer;
    const site = this.pixels(sites);
    for (const [colour, opacity, own] of this.byLook(rows.filter((row) => demand.distance[row] < Infinity))) {
      context.beginPath();
      for (const row of own) {
        context.moveTo(across(row), down(row));
        context.lineTo(site.across(demand.site[row]), site.down(demand.site[row]));
      }
      context.globalAlpha = 0.3 * opacity;
      this.stroke(colour, 0.8);
    }
  }

  paintCandidates() {
    const { context } = this;
    const candidates = this.visible(this.state.scene.candidates);
    const half = candidates.rows.length > MANY_SITES ? 1.5 : 4;
    Object.assign(context, { fillStyle: "#fff", strokeStyle: this.ink, lineWidth: half / 3 });
    for (const row of this.sparse(candidates, 2 * half)) {
      const box = [candidates.across(row) - half, candidates.down(row) - half, 2 * half, 2 * half];
      context.fillRect(...box);
      context.strokeRect(...box);
    }
  }

  paintSites(points) {
    const { context } = this;
    const { sites } = this.state.layer;
    const radius = points.rows.length > MANY_SITES ? 3 : 7.5;
    for (const row of this.sparse(points, SPECK).reverse()) {
      const [x, y] = [points.across(row), points.down(row)];
      if (sites.full[row]) {
        context.fillStyle = "#fff";
        this.fillCircle(x, y, 1.7 * radius);
        this.stroke(this.ink, radius / 4);
      }
      context.fillStyle = this.ink;
      if (sites.existing[row]) this.fillDiamond(x, y, 1.35 * radius);
      else this.fillCircle(x, y, radius);
      this.stroke("#fff", radius / 5);
    }
  }

  // The busiest sites are named first, above the site or else below it. A name with no room is left out.
  paintLabels({ rows, across, down }) {
    const { context } = this;
    const { sites } = this.state.layer;
    const boxes = [];
    const overlap = (one, other) => Math.abs(one.x - other.x) < one.half + other.half + 4 && Math.abs(one.y - other.y) < LABEL_HEIGHT;
    if (rows.length > MANY_SITES) return;
    Object.assign(context, { font: "600 13px system-ui, sans-serif", textAlign: "center", lineJoin: "round" });
    Object.assign(context, { fillStyle: this.ink, strokeStyle: "#fff", lineWidth: 3.5 });
    for (const row of rows.filter((own) => this.state.scene.sites_are_placed || sites.points_served[own])) {
      const text = [...labelOf(sites, row)].slice(0, LONGEST_LABEL).join("");
      const [half, clear] = [context.measureText(text).width / 2, sites.full[row] ? 18 : 13];
      const places = [-clear, clear + LABEL_HEIGHT / 2].map((shift) => ({ x: across(row), y: down(row) + shift, half }));
      const box = places.find((own) => !boxes.some((other) => overlap(own, other)));
      if (!box || boxes.length === MOST_LABELS) continue;
      boxes.push(box);
      context.strokeText(text, box.x, box.y);
      context.fillText(text, box.x, box.y);
    }
  }

  fillCircle(x, y, radius) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.context.fill();
  }

  fillDiamond(x, y, radius) {
    this.context.beginPath();
    for (const [across, down] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) this.context.lineTo(x + across * radius, y + down * radius);
    this.context.closePath();
    this.context.fill();
  }

  stroke(colour, width) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width });
    this.context.stroke();
  }
}
