// The online map. Nothing is requested until its switch is on, and then only what is in view.

function offerTiles(map, tiles, onChange) {
  const toggle = document.getElementById("tiles");
  const note = document.getElementById("tiles-note");
  const credit = element(tiles.link ? "a" : "span", tiles.credit);
  if (tiles.link) credit.href = tiles.link;
  const layer = L.tileLayer(tiles.address, {
    attribution: credit.outerHTML,
    maxZoom: map.getMaxZoom(),
    updateWhenIdle: true,
    updateWhenZooming: false,
    referrerPolicy: "strict-origin-when-cross-origin",
  });
  let loaded = 0;

  function turn(isOn, message = "") {
    toggle.checked = isOn;
    note.textContent = message;
    loaded = 0;
    if (isOn) layer.addTo(map);
    else layer.remove();
    onChange(isOn);
  }

  layer.on("tileload", () => loaded++);
  layer.on("load", () => {
    // Later, because Leaflet still needs the layer when this event ends.
    if (!loaded) setTimeout(() => turn(false, "The online map could not be loaded. Check the connection."));
  });
  toggle.addEventListener("change", () => {
    if (tiles.needs_referrer && !location.protocol.startsWith("http")) {
      turn(
        false,
        "OpenStreetMap allows its map only on pages that come from a web server. Put this file on one, or run " +
          "“python -m http.server --bind 127.0.0.1” in its folder and open the address that it prints.",
      );
    } else {
      turn(toggle.checked);
    }
  });
}
