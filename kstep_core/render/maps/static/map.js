// What Folium's maps call: `setUp` once a map, and `draw` once an overlay. Text is only ever set as text.
(() => {
  const DASHES = { solid: null, dash: "10 9", dot: "1 8", dashdot: "12 8 1 8" };
  const THEMES = {
    light: { paper: "#f7f6f2", street: "#b9bec4", label: "#555e68", ink: "#1d2329" },
    dark: { paper: "#171b22", street: "#414955", label: "#aab2bd", ink: "#f2f2f2" },
  };
  const [ARROW_ROOM, ARROW_SPACING, MOST_ARROWS] = [26, 130, 60];
  const IN_PAGE = window.parent !== window;
  const [LANE_PIXELS, CROWDED_PIXELS] = [2.4, 18];

  // A line drawn some lanes to one side of its streets, as on a transit map. The side follows the heading over a
  // stretch of the line, so that small bends do not tangle the lanes.
  const Ribbon = L.Polyline.extend({
    initialize(points, options) {
      L.Polyline.prototype.initialize.call(this, points, { ...options, weight: options.width || LANE_PIXELS + 0.2, smoothFactor: 0.3 });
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

  function button(text, action, parent) {
    const made = element("button", "kstep-button", text, parent);
    made.type = "button";
    made.onclick = action;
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

  // Frames get their size and styles after the map is made, so it is fitted again until the person moves or edits it.
  function keepFitted(map, bounds) {
    const container = map.getContainer();
    const fit = (afresh) => {
      if (!container.clientWidth || !container.clientHeight) return;
      const { home, settled, frames = bounds } = map.kstep;
      const away = home && map.project(map.getCenter()).distanceTo(map.project(home.centre)) > 2;
      const moved = !afresh && (settled || (home && (away || map.getZoom() !== home.zoom)));
      map.kstep.following = true;
      map.invalidateSize({ animate: false, pan: !moved });
      const zoom = map.getBoundsZoom(frames, false, L.point(24, 24));
      map.kstep.home = { centre: frames.getCenter(), zoom };
      if (!moved) map.setView(frames.getCenter(), zoom, { animate: false });
      map.kstep.following = false;
    };
    map.kstep.fit = fit;
    fit();
    map.kstep.home ||= { centre: map.getCenter(), zoom: map.getZoom() };
    new ResizeObserver(() => fit()).observe(container);
  }

  // On a plan's map, only a chosen line is a route to frame. Its closures and footpaths are not.
  function routeBounds({ routes, transit }) {
    const bounds = L.latLngBounds(routes.filter(({ lane }) => !transit || lane === null).flatMap(({ points }) => points));
    return bounds.isValid() && !bounds.getNorthEast().equals(bounds.getSouthWest()) ? bounds.pad(0.1) : null;
  }

  // The dashboard's theme can change at any time, and its frames hear of that only as one more message.
  function followTheme(map, frame) {
    const update = () => {
      const page = IN_PAGE && window.parent.document.querySelector(".stApp");
      const theme = page && window.parent.getComputedStyle(page).colorScheme === "dark" ? THEMES.dark : THEMES.light;
      if (theme === map.kstep.theme) return;
      map.kstep.theme = theme;
      frame.classList.toggle("kstep-dark", theme === THEMES.dark);
      for (const [name, colour] of Object.entries(theme)) frame.style.setProperty(`--${name}`, colour);
      if (map.kstep.overlay) render(map);
    };
    update();
    addEventListener("message", () => setTimeout(update, 50));
  }

  kstep.setUp = (map, options) => {
    const container = map.getContainer();
    container.classList.add("kstep-map");
    container.setAttribute("role", "region");
    container.setAttribute("aria-label", `Map of ${options.name}`);
    // Leaflet focuses the map as a button goes down, and a page that scrolled to show it would move the click.
    container.focus = () => HTMLElement.prototype.focus.call(container, { preventScroll: true });
    const flat = map.options.crs === L.CRS.Simple;
    Object.assign(map.options, flat ? { minZoom: -20, maxZoom: 12 } : { minZoom: 1, maxZoom: 19 });

    // The tools and the legend stand outside the map, where they can hide nothing.
    const frame = element("div", IN_PAGE ? "kstep-frame kstep-whole" : "kstep-frame");
    container.before(frame);
    const bar = element("div", "kstep-bar", "", frame);
    frame.append(container);
    const legend = element("div", "kstep-legend", "", frame);
    legend.setAttribute("role", "group");
    legend.setAttribute("aria-label", "Legend and layers");
    map.kstep = { options, bar, legend, switched: new Map(), drawn: L.layerGroup().addTo(map), lines: [] };
    const bounds = L.latLngBounds(options.bounds);
    const views = element("div", "kstep-views", "", bar);
    map.kstep.zoom = button("Zoom to route", () => map.fitBounds(routeBounds(map.kstep.streets.scene) || bounds), views);
    button("Save picture", () => kstep.savePicture(map), views);

    followTheme(map, frame);
    keepFitted(map, bounds);
    map.kstep.streets = new kstep.Streets(options.streets, options.quantum).addTo(map);
    kstep.addHover(map);
    Object.assign(map.kstep, { parted: [], arrows: L.layerGroup().addTo(map) });
    map.on("zoomend", () => (drawArrows(map), sizeStops(map)));
    if (options.toScale) L.control.scale({ imperial: false }).addTo(map);
    else control(map, "bottomleft", element("div", "kstep-note", "Not to scale"));
    map.attributionControl.setPrefix("Leaflet").addAttribution(element("span", "", options.credit).innerHTML);
    if (options.group) joinGroup(map, options.group);
  };

  function drawLegend(map, entries, isOn) {
    const { legend, switched } = map.kstep;
    const focused = [...legend.querySelectorAll("input")].indexOf(document.activeElement);
    legend.replaceChildren();
    for (const { label, colour, key, dash, layer, shades, width } of entries) {
      const entry = element("label", isOn(layer) ? "" : "kstep-off", "", legend);
      const box = Object.assign(element("input", "", "", entry), { type: "checkbox", checked: isOn(layer) });
      box.onchange = () => {
        switched.set(layer, box.checked);
        render(map);
      };
      const swatch = entry.appendChild(badge(dash ? `${key} kstep-${dash}-line` : key, colour));
      if (shades) swatch.style.background = `linear-gradient(90deg, ${shades[0]}, ${shades.at(-1)})`;
      if (width) swatch.style.borderTopWidth = `${width}px`;
      entry.append(label);
    }
    legend.querySelectorAll("input")[focused]?.focus({ preventScroll: true });
  }

  function drawLines(map, { areas, routes }) {
    const { drawn, theme } = map.kstep;
    for (const { rings, colour, fill = 0.08, tip } of areas) {
      const style = { color: colour, weight: 1, opacity: 0.6, fillOpacity: fill };
      const area = L.polygon(rings, { ...style, interactive: Boolean(tip), className: "kstep-catchment" }).addTo(drawn);
      if (tip) area.getElement().dataset.tip = tip;
    }
    for (const { points } of routes.filter(({ lane }) => lane === null)) {
      L.polyline(points, { color: theme.paper, weight: map.kstep.parted.length ? 5.5 : 7.5, opacity: 0.9, interactive: false }).addTo(drawn);
    }
    map.kstep.lines = routes.map((route) => {
      const { points, colour, dash, lane, tip, width, kind = "line" } = route;
      const style = { color: colour, weight: map.kstep.parted.length ? 3.2 : 4.5, dashArray: DASHES[dash], className: `kstep-${kind}` };
      const line = (lane === null ? L.polyline(points, style) : new Ribbon(points, { ...style, lane, width })).addTo(drawn);
      line.getElement().dataset.tip = tip;
      return [line, route];
    });
  }

  // Arrows stand along each stretch where a line's directions part, if that is long enough to hold one.
  function drawArrows(map) {
    map.kstep.arrows.clearLayers();
    for (const { along, colour } of map.kstep.parted) {
      const points = along.map((at) => map.project(at));
      let length = 0;
      const reached = points.map((point, i) => (length += i ? point.distanceTo(points[i - 1]) : 0));
      const count = length < ARROW_ROOM ? 0 : Math.ceil(length / ARROW_SPACING);
      for (let arrow = 0; arrow < Math.min(count, MOST_ARROWS); arrow++) {
        const at = ((arrow + 0.3) * length) / Math.min(count, MOST_ARROWS); // Off centre, so the two ways' do not meet.
        const next = reached.findIndex((far) => far >= at);
        const step = points[next].subtract(points[next - 1]);
        const place = points[next].subtract(step.multiplyBy((reached[next] - at) / Math.hypot(step.x, step.y)));
        const html = badge("arrow", colour);
        html.style.rotate = `${Math.atan2(step.y, step.x)}rad`;
        const icon = L.divIcon({ html, className: "kstep-anchor", iconSize: [0, 0] });
        L.marker(map.unproject(place), { icon, interactive: false, keyboard: false }).addTo(map.kstep.arrows);
      }
    }
  }

  // Where pins can be set, dragging an end of the route pins it.
  function drawMarks(map, marks) {
    for (const { at, kind, colour, text, tip, edit } of marks) {
      const pin = map.kstep.pins && { A: "source", B: "target" }[text];
      const icon = L.divIcon({ html: badge(kind, colour, text), className: "kstep-anchor", iconSize: [0, 0] });
      const options = { icon, keyboard: false, bubblingMouseEvents: true, zIndexOffset: kind === "end" ? 1000 : 0 };
      const marker = L.marker(at, { ...options, draggable: Boolean(pin) }).addTo(map.kstep.drawn);
      marker.bindTooltip(element("span", "", pin ? `${tip}. Drag to pin it.` : tip), { className: "kstep-tip" });
      if (pin) map.kstep.pins.draggable(marker, pin, null);
      if (edit) marker.on("click", (event) => map.kstep.editor?.tool === null && (L.DomEvent.stop(event), map.kstep.editor.edit(...edit)));
    }
  }

  // Stops shrink when they are so close together that they would hide their line.
  function sizeStops(map) {
    const stops = (map.kstep.overlay?.marks || []).filter(({ kind }) => kind === "stop").map(({ at }) => map.project(at));
    const gaps = stops.slice(1).map((stop, i) => stop.distanceTo(stops[i]));
    map.getContainer().classList.toggle("kstep-crowded", gaps.sort((a, b) => a - b)[gaps.length >> 1] < CROWDED_PIXELS);
  }

  // Draws the layers that are switched on, in the theme's colours.
  function render(map) {
    const { overlay, theme, switched } = map.kstep;
    const tone = (colour) => (theme === THEMES.dark && overlay.dark[colour]) || colour;
    const toned = (item) => ({ ...item, colour: tone(item.colour), shades: item.shades?.map(tone) });
    const isOn = (name) => switched.get(name) ?? overlay.legend.some(({ layer, off }) => layer === name && !off);
    const scene = { ...overlay };
    for (const kind of ["areas", "bands", "spots", "routes", "arrows", "marks", "legend"]) {
      scene[kind] = overlay[kind].filter(({ layer }) => isOn(layer)).map(toned);
    }
    scene.today = overlay.today && isOn(overlay.today.layer) ? toned(overlay.today) : null;
    if (overlay.people) {
      const colours = Object.entries(overlay.people.colours).filter(([layer]) => isOn(layer));
      scene.people = { ...overlay.people, colours: Object.fromEntries(colours.map(([layer, c]) => [layer, tone(c)])) };
    }
    if (overlay.pins) (map.kstep.pins ||= new kstep.Pins(map)).show(overlay.pins);
    kstep.planScene(scene, isOn, tone);
    map.kstep.drawn.clearLayers();
    map.kstep.parted = scene.arrows;
    map.kstep.zoom.textContent = scene.transit && !routeBounds(scene) ? "Zoom to city" : "Zoom to route";
    drawLines(map, scene);
    drawArrows(map);
    drawMarks(map, scene.marks);
    sizeStops(map);
    drawLegend(map, overlay.legend.map(toned), isOn);
    map.kstep.streets.show(scene);
    if (overlay.editor) (map.kstep.editor ||= new kstep.PlanEditor(map)).show({ ...overlay.editor, colour: tone(overlay.editor.colour) });
    else map.kstep.editor?.rest();
  }

  kstep.draw = (layer, overlay) => {
    const show = () => {
      const map = layer._map;
      const credit = (shown) => shown?.credit && element("span", "", shown.credit).innerHTML;
      map.attributionControl.removeAttribution(credit(map.kstep.overlay)).addAttribution(credit(overlay));
      const isAnother = overlay.name !== map.kstep.overlay?.name;
      Object.assign(map.kstep, { overlay, tiles: layer.getLayers().some((each) => each instanceof L.TileLayer) });
      render(map);
      if (overlay.frame && String(overlay.frame) !== map.kstep.framed) map.fitBounds(overlay.frame, { animate: false });
      map.kstep.framed = String(overlay.frame);
      // Paper cannot be zoomed, so a report's map opens on its routes.
      if (!IN_PAGE || overlay.opens_on_routes) {
        map.kstep.frames = routeBounds(overlay) || undefined;
        map.kstep.fit(isAnother);
      }
    };
    if (layer._map) show();
    else layer.on("add", show);
  };

  Object.assign(kstep, { DASHES, element, badge, button, decode: (text) => JSON.parse(atob(text)) });
})();
