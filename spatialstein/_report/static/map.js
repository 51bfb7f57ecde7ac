// What spatialstein adds to a Folium map. Text arrives with its marks as &#60; and the like.
var spatialstein = {
  decode: (text) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code)),

  // OpenStreetMap refuses requests without a Referer, which a page on disk does not send.
  addBackground(map) {
    if (!document.baseURI.startsWith("http")) return;
    L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", {
      attribution: '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
      maxZoom: 24, maxNativeZoom: 19, zIndex: 0,
    }).addTo(map);
  },

  // Newer versions of Folium escape the text of tooltips a second time.
  decodeDetails(layer) {
    for (const detail of [layer.getTooltip(), layer.getPopup()]) {
      const make = detail?.getContent();
      if (typeof make !== "function") continue;
      detail.setContent((source) => {
        const content = make(source);
        for (const cell of content.querySelectorAll("th, td"))
          cell.textContent = this.decode(cell.textContent);
        return content;
      });
    }
  },

  // One group is shown at a time.
  chooseGroup(map, id, layers) {
    const choice = document.getElementById(id);
    choice.onchange = () => {
      layers.forEach((layer) => layer.remove());
      layers[choice.selectedIndex].addTo(map);
    };
  },

  // As many names as have room in the view, the first ones first.
  addNames(map, named) {
    const pane = map.createPane(`names${L.stamp(named)}`);
    pane.style.zIndex = 450;
    const pen = document.createElement("canvas").getContext("2d");
    pen.font = "11px sans-serif";
    const place = () => {
      const view = L.bounds([0, 0], map.getSize()), frame = map.getContainer();
      const corner = frame.getBoundingClientRect(), seen = new Set();
      const taken = [...frame.querySelectorAll(".leaflet-control")].map((control) => {
        const box = control.getBoundingClientRect(), x = box.x - corner.x, y = box.y - corner.y;
        return L.bounds([x, y], [x + box.width, y + box.height]);
      });
      pane.replaceChildren();
      const places = named.flatMap(([layer, own]) => (map.hasLayer(layer) ? own : []));
      for (const [y, x, name, isRank] of places) {
        const at = map.latLngToContainerPoint([y, x]), text = this.decode(name);
        if (seen.size >= 120) break;
        if (seen.has(text + isRank) || !view.contains(at)) continue;
        const half = [pen.measureText(text).width / 2 + (isRank ? 6 : 4), 9];
        // A rank stands beside its place, so that it does not hide it.
        const box = (isRank ? [[1, -1], [-1, -1], [1, 1], [-1, 1]] : [[0, 0]])
          .map((side) => at.add(L.point(side).multiplyBy(11)))
          .map((middle) => L.bounds(middle.subtract(half), middle.add(half)))
          .find((own) => view.contains(own) && !taken.some((other) => other.intersects(own)));
        if (!box) continue;
        taken.push(box);
        seen.add(text + isRank);
        const label = L.DomUtil.create("span", isRank ? "ss-name ss-rank" : "ss-name", pane);
        const spot = map.containerPointToLayerPoint(box.getCenter());
        Object.assign(label.style, { left: `${spot.x}px`, top: `${spot.y}px` });
        label.textContent = text;
      }
    };
    map.on("zoomstart", () => pane.replaceChildren()).on("moveend", place);
    named.forEach(([layer]) => layer.on("add remove", () => setTimeout(place)));
    place();
  },
};
