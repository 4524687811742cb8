// What Folium's maps call: `setUp` once a map, and `draw` once an overlay. Text is only ever set as text.
(() => {
  const DASHES = { solid: null, dash: "10 9", dot: "1 8", dashdot: "12 8 1 8" };

  const LANE_PIXELS = 2.4;

  // A line drawn some lanes to one side of its streets, as on a transit map. The side follows the heading over a
  // stretch of the line, so that small bends do not tangle the lanes.
  const Ribbon = L.Polyline.extend({
    initialize(points, options) {
      L.Polyline.prototype.initialize.call(this, points, { ...options, weight: LANE_PIXELS + 0.2, smoothFactor: 0.3 });
    },

    _projectLatlngs(places, rings, bounds) {
      L.Polyline.prototype._projectLatlngs.call(this, places, rings, bounds);
      const ring = rings.pop();
      const beyond = (index, step) => {
        let at = index;
        while (ring[at + step] && ring[at].distanceTo(ring[index]) < 18) at += step;
        return ring[at];
      };
      const shifted = ring.map((point, index) => {
        const { x, y } = beyond(index, 1).subtract(beyond(index, -1));
        return point.add(L.point(-y, x).multiplyBy((this.options.lane * LANE_PIXELS) / (Math.hypot(x, y) || 1)));
      });
      rings.push(shifted);
    },
  });

  function element(tag, className, text, parent) {
    const made = L.DomUtil.create(tag, className, parent);
    made.textContent = text || "";
    return made;
  }

  function badge(kind, colour, text) {
    const made = element("span", `kstep-mark kstep-${kind}`, text);
    made.style.setProperty("--colour", colour);
    return made;
  }

  function control(map, position, content) {
    const made = L.control({ position });
    made.onAdd = () => content;
    L.DomEvent.disableClickPropagation(content);
    return made.addTo(map);
  }

  // Each map keeps its own home view, so maps of different cities still move together.
  function joinGroup(map, name) {
    const groups = (window.parent.kstepGroups ||= {});
    const alive = (other) => other.getContainer().isConnected && other.getContainer().ownerDocument.defaultView;
    const copy = (from, to) => {
      const [there, here] = [from.kstep.home, to.kstep.home];
      const shift = from.project(from.getCenter(), there.zoom).subtract(from.project(there.centre, there.zoom));
      const point = to.project(here.centre, here.zoom).add([shift.x, shift.y]);
      to.kstep.following = true;
      to.setView(to.unproject(point, here.zoom), here.zoom + from.getZoom() - there.zoom, { animate: false });
      to.kstep.following = false;
    };
    groups[name] = (groups[name] || []).filter(alive);
    if (groups[name].length) copy(groups[name][0], map);
    groups[name].push(map);
    map.on("moveend", () => {
      if (map.kstep.following) return;
      for (const other of groups[name].filter(alive)) if (other !== map) copy(map, other);
    });
  }

  // Frames get their size and styles after the map is made, so it is fitted again until the person moves it.
  function keepFitted(map, bounds) {
    const container = map.getContainer();
    const fit = () => {
      if (!container.clientWidth) return;
      const { home } = map.kstep;
      const away = home && map.project(map.getCenter()).distanceTo(map.project(home.centre)) > 2;
      const moved = home && (away || map.getZoom() !== home.zoom);
      map.kstep.following = true;
      map.invalidateSize({ animate: false });
      const zoom = map.getBoundsZoom(bounds, false, L.point(24, 24));
      map.kstep.home = { centre: bounds.getCenter(), zoom };
      if (!moved) map.setView(bounds.getCenter(), zoom, { animate: false });
      map.kstep.following = false;
    };
    map.kstep.home = null;
    fit();
    map.kstep.home ||= { centre: map.getCenter(), zoom: map.getZoom() };
    new ResizeObserver(fit).observe(container);
  }

  kstep.decode = (text) => JSON.parse(atob(text));

  kstep.setUp = (map, options) => {
    const container = map.getContainer();
    container.classList.add("kstep-map");
    container.setAttribute("role", "region");
    container.setAttribute("aria-label", options.title);
    const flat = map.options.crs === L.CRS.Simple;
    Object.assign(map.options, flat ? { minZoom: -20, maxZoom: 12 } : { minZoom: 1, maxZoom: 19 });

    const legend = element("details", "kstep-legend");
    legend.open = container.clientWidth > 420;
    element("summary", "", "Legend", legend);
    map.kstep = { entries: element("ul", "", "", legend) };
    keepFitted(map, L.latLngBounds(options.bounds));
    map.kstep.streets = new kstep.Streets(kstep.files?.[options.streets] || options.streets, options.quantum).addTo(map);
    map.createPane("existing").style.zIndex = 360;
    const markZoom = () => container.classList.toggle("kstep-far", map.getZoom() < map.kstep.home.zoom + 2);
    map.on("zoomend", markZoom);
    markZoom();
    control(map, "topright", legend);
    if (options.toScale) L.control.scale({ imperial: false }).addTo(map);
    else control(map, "bottomleft", element("div", "kstep-note", "Not to scale"));
    map.attributionControl.setPrefix("Leaflet").addAttribution(element("span", "", options.credit).innerHTML);
    if (options.group) joinGroup(map, options.group);
  };

  kstep.draw = (layer, { areas, bands, routes, marks, legend }) => {
    for (const { rings, colour } of areas) {
      const style = { color: colour, weight: 1, opacity: 0.6, fillOpacity: 0.13 };
      L.polygon(rings, { ...style, interactive: false, className: "kstep-catchment" }).addTo(layer);
    }
    for (const { points } of routes.filter(({ lane }) => lane === null)) {
      L.polyline(points, { color: "#fff", weight: 7.5, opacity: 0.9, interactive: false }).addTo(layer);
    }
    for (const { points, colour, dash, lane, tip } of routes) {
      const style = { color: colour, weight: 4.5, dashArray: DASHES[dash], className: "kstep-line" };
      (lane === null ? L.polyline(points, style) : new Ribbon(points, { ...style, lane }))
        .bindTooltip(element("span", "", tip), { sticky: true })
        .addTo(layer);
    }
    const crowded = marks.filter(({ kind }) => kind === "existing").length > 100;
    for (const { at, kind, colour, text, tip } of marks) {
      const className = crowded ? "kstep-anchor kstep-crowded" : "kstep-anchor";
      const icon = L.divIcon({ html: badge(kind, colour, text), className, iconSize: [0, 0] });
      const options = { icon, keyboard: false, bubblingMouseEvents: true, zIndexOffset: kind === "end" ? 1000 : 0 };
      if (kind === "existing") options.pane = "existing";
      L.marker(at, options).bindTooltip(element("span", "", tip)).addTo(layer);
    }
    const show = () => {
      const { streets, entries } = layer._map.kstep;
      streets.show(bands);
      entries.replaceChildren();
      for (const { label, colour, key, dash } of legend) {
        const entry = element("li", "", "", entries);
        element("span", "kstep-key", "", entry).append(badge(dash ? `${key} kstep-${dash}-line` : key, colour));
        entry.append(label);
      }
    };
    if (layer._map) show();
    else layer.on("add", show);
  };
})();
