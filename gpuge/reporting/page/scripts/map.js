// The Leaflet map: where places are, what is under the pointer, and its controls.

const MARGIN = 0.25; // Of the map's size: how much is drawn beyond each edge, for dragging.
const PLANAR_SIZE = 256; // Of a planar scene, in pixels at zoom 0.
const REACH = { site: 13, candidate: 7, demand: 10 }; // Pixels from the pointer.
const FINGER = 1.8; // A tap reaches this many times as far.
const PADDING = [24, 28];
const SCALE_WIDTH = 110;

class SceneMap {
  // `onSelect` is told of a place that is clicked, and gets null when its card is closed.
  constructor(state, onSelect) {
    const [x, y, step, geographic] = state.scene.grid;
    Object.assign(this, { state, onSelect, geographic, worlds: new WeakMap() });
    this.origin = geographic ? { x, y, step } : { x: 0, y: 0, step: PLANAR_SIZE / state.settings.steps };
    this.unitsPerMapUnit = geographic ? 1 / 1000 : step / this.origin.step;
    this.map = L.map("map", {
      crs: geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
      minZoom: geographic ? 0 : -2,
      maxZoom: geographic ? 19 : 14,
      zoomSnap: 0.25,
      zoomAnimation: false,
      fadeAnimation: false,
    });
    this.canvas = L.DomUtil.create("canvas", "", this.map.getPane("overlayPane"));
    this.tooltip = L.tooltip({ direction: "auto", offset: [12, 0], opacity: 1 });
    this.popup = L.popup({ maxWidth: 240, offset: [0, -2], closeOnClick: false });
    this.addControls();
    this.listen();
    this.showAll();
  }

  latLng(sheet, row) {
    const { x, y, step } = this.origin;
    return L.latLng(y + sheet.y[row] * step, x + sheet.x[row] * step);
  }

  // A sheet's x and y in pixels at zoom 0.
  world(sheet) {
    if (!this.worlds.has(sheet)) {
      const own = { x: new Float64Array(sheet.x.length), y: new Float64Array(sheet.x.length) };
      for (let row = 0; row < sheet.x.length; row++) {
        ({ x: own.x[row], y: own.y[row] } = this.map.project(this.latLng(sheet, row), 0));
      }
      this.worlds.set(sheet, own);
    }
    return this.worlds.get(sheet);
  }

  draw() {
    const { map, canvas } = this;
    const margin = map.getSize().multiplyBy(MARGIN).round();
    const size = map.getSize().add(margin.multiplyBy(2));
    const corner = map.containerPointToLayerPoint(margin.multiplyBy(-1)).round();
    const { x: left, y: top } = corner.add(map.getPixelOrigin());
    const sharpness = map.getContainer().classList.contains("printing") ? 3 : Math.min(devicePixelRatio, 2);
    Object.assign(canvas, { width: size.x * sharpness, height: size.y * sharpness });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    L.DomUtil.setTransform(canvas, corner);
    this.drawn = { corner: map.layerPointToLatLng(corner), zoom: map.getZoom() };
    const context = canvas.getContext("2d");
    context.scale(sharpness, sharpness);
    const view = { scale: map.getZoomScale(map.getZoom(), 0), left, top, width: size.x, height: size.y };
    new Painter(context, view, (sheet) => this.world(sheet), this.state).paint();
    this.drawScale();
  }

  // During a pinch the picture is only stretched.
  stretch() {
    const { map, drawn } = this;
    if (!drawn) return;
    L.DomUtil.setTransform(this.canvas, map.latLngToLayerPoint(drawn.corner), map.getZoomScale(map.getZoom(), drawn.zoom));
  }

  drawScale() {
    const { map } = this;
    const ends = [0, SCALE_WIDTH].map((x) => map.containerPointToLatLng([x, map.getSize().y / 2]));
    const most = map.distance(...ends) * this.unitsPerMapUnit;
    const power = 10 ** Math.floor(Math.log10(most));
    const length = power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
    this.scale.style.width = `${(SCALE_WIDTH * length) / most}px`;
    this.scale.textContent = figure(length) + (this.geographic ? " km" : "");
  }

  addControls() {
    const add = (position, content, className) => {
      const control = L.control({ position });
      control.onAdd = () => Object.assign(content, { className });
      control.addTo(this.map);
      L.DomEvent.disableClickPropagation(content);
    };
    const whole = Object.assign(element("button", "All"), { title: "Show the whole map" });
    whole.addEventListener("click", () => this.showAll());
    add("topleft", element("div", whole), "leaflet-bar");
    add("bottomleft", (this.scale = element("div")), "scale");
    const { scene, settings } = this.state;
    this.map.attributionControl.setPrefix("Leaflet");
    if (scene.credit) this.map.attributionControl.addAttribution(element("span", `Roads ${scene.credit}`).outerHTML);
    if (!settings.tiles) return;
    offerTiles(this.map, settings.tiles, (isOn) => {
      this.state.hasTiles = isOn;
      this.draw();
    });
  }

  listen() {
    const { map } = this;
    map.on("moveend", () => this.draw());
    map.on("zoom", () => this.stretch());
    map.on("mousemove", ({ latlng }) => this.hover(this.placeNear(latlng, 1)));
    map.on("mouseout movestart", () => this.hover(null));
    map.on("click", ({ latlng, originalEvent }) => {
      this.onSelect(this.placeNear(latlng, originalEvent.pointerType === "touch" ? FINGER : 1));
    });
    map.on("popupclose", () => this.opened && this.onSelect(null));
    map.getContainer().addEventListener("keydown", ({ key, target }) => {
      if (key === "Enter" && target === map.getContainer()) this.onSelect(this.placeNear(map.getCenter(), Infinity));
    });
    addEventListener("beforeprint", () => this.fitPaper());
    addEventListener("afterprint", () => this.fitScreen());
  }

  // A site that is within reach wins, as it is drawn on top. Otherwise the nearest place does.
  placeNear(latLng, slack) {
    const { scene, showCandidates } = this.state;
    const [site, candidate, demand] = ["site", "candidate", "demand"].map((kind) => this.nearest(kind, latLng));
    if (site.away <= REACH.site) return site;
    const others = [site, demand, ...(scene.candidates && showCandidates ? [candidate] : [])];
    const reached = others.filter(({ kind, away }) => away < Infinity && away <= slack * REACH[kind]);
    return reached.sort((one, other) => one.away - other.away)[0] ?? null;
  }

  nearest(kind, latLng) {
    const sheet = sheetOf(this.state, kind);
    if (!sheet?.x) return { kind, away: Infinity };
    const { x, y } = this.world(sheet);
    const pointer = this.map.project(latLng, 0);
    let [best, least] = [0, Infinity];
    for (let row = 0; row < x.length; row++) {
      const squared = (x[row] - pointer.x) ** 2 + (y[row] - pointer.y) ** 2;
      if (squared < least) [best, least] = [row, squared];
    }
    return { kind, row: best, away: Math.sqrt(least) * this.map.getZoomScale(this.map.getZoom(), 0) };
  }

  hover(place) {
    this.map.getContainer().style.cursor = place ? "pointer" : "";
    if (!place || (place.kind === this.opened?.kind && place.row === this.opened.row)) this.tooltip.remove();
    else this.show(this.tooltip, place);
  }

  // Opens a place's card, or with null closes it.
  open(place) {
    this.opened = null;
    this.tooltip.remove();
    this.popup.remove();
    if (place && sheetOf(this.state, place.kind).x) {
      this.show(this.popup, place);
      this.opened = place;
    }
    this.draw();
  }

  show(overlay, place) {
    overlay.setLatLng(this.latLng(sheetOf(this.state, place.kind), place.row)).setContent(card(this.state, place));
    overlay.addTo(this.map);
  }

  // Puts a place in the middle. Around a site, there is room for all of its demand.
  goTo(place) {
    const { map } = this;
    const { scene, layer } = this.state;
    const sheet = sheetOf(this.state, place.kind);
    if (!sheet.x) return;
    const middle = this.latLng(sheet, place.row);
    const bounds = L.latLngBounds([middle]);
    if (place.kind === "site" && scene.demand.x) {
      layer.demand.site.forEach((site, row) => {
        if (site !== place.row || layer.demand.distance[row] === Infinity) return;
        const own = this.latLng(scene.demand, row);
        bounds.extend(own).extend([2 * middle.lat - own.lat, 2 * middle.lng - own.lng]);
      });
    }
    const isPoint = bounds.getSouthWest().equals(bounds.getNorthEast());
    const zoom = isPoint ? this.wholeZoom + 2 : map.getBoundsZoom(bounds, false, L.point(PADDING));
    map.setView(middle, Math.max(zoom, this.wholeZoom), { animate: false });
    map.getContainer().scrollIntoView({ block: "nearest" });
  }

  showAll() {
    const { scene } = this.state;
    if (!this.whole) {
      this.whole = L.latLngBounds([]);
      const sheets = [scene.demand, scene.candidates, ...scene.layers.map(({ sites }) => sites)];
      for (const sheet of sheets) sheet?.x?.forEach((_, row) => this.whole.extend(this.latLng(sheet, row)));
    }
    this.map.fitBounds(this.whole, { padding: PADDING, animate: false, maxZoom: this.map.getMaxZoom() - 2 });
    this.wholeZoom = this.map.getZoom();
  }

  // The paper shows what the screen does.
  fitPaper() {
    const { map } = this;
    this.onScreen = { center: map.getCenter(), zoom: map.getZoom(), wholeZoom: this.wholeZoom };
    const bounds = map.getBounds();
    map.getContainer().classList.add("printing");
    map.invalidateSize({ animate: false });
    if (bounds.contains(this.whole)) this.showAll();
    else map.fitBounds(bounds, { animate: false });
  }

  fitScreen() {
    const { map, onScreen } = this;
    map.getContainer().classList.remove("printing");
    map.invalidateSize({ animate: false });
    map.setView(onScreen.center, onScreen.zoom, { animate: false });
    this.wholeZoom = onScreen.wholeZoom;
  }
}
