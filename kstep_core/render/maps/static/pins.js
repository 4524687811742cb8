// Set, drag and remove the pinned ends, the places to serve and the points of one's own route. Each edit shows at once,
// and is sent to `pins.py` with those before it, so that none is lost when two are made before the first reply.
(() => {
  const TOOLS = {
    source: ["Pin the start", "Click where the route must start."],
    target: ["Pin the end", "Click where the route must end."],
    serve: ["Serve a place", "Click a place that must be within the walk."],
    via: ["Draw my route", "Click each corner of your route, in order."],
  };
  const EDITS_SENT = 50;
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

  kstep.Pins = class {
    constructor(map) {
      Object.assign(this, { map, edits: [], buttons: {}, marked: new Map(), layer: L.layerGroup().addTo(map) });
      const bar = kstep.element("div", "kstep-tools");
      for (const [tool, [label]] of Object.entries(TOOLS)) {
        this.buttons[tool] = kstep.button(label, ({ detail }) => this.choose(this.tool === tool ? null : tool, !detail), bar);
      }
      this.prompt = kstep.element("div", "kstep-prompt", "", bar);
      this.prompt.setAttribute("role", "status");
      map.kstep.bar.prepend(bar);
      this.choose(null);
      // A click on a marker comes with the marker's place, so the pointer's own is worked out.
      map.on("click", ({ originalEvent }) => this.place(map.mouseEventToLatLng(originalEvent)));
      map.getContainer().addEventListener("keydown", ({ key, target }) => {
        if (key === "Escape") this.choose(null);
        if (key === "Enter" && target === map.getContainer()) this.place(map.getCenter());
      });
    }

    choose(tool, byKeyboard) {
      this.tool = tool;
      for (const [name, button] of Object.entries(this.buttons)) button.setAttribute("aria-pressed", name === tool);
      const keys = byKeyboard ? " Or aim with the arrow keys, and press Enter." : "";
      this.prompt.textContent = tool ? `${TOOLS[tool][1]}${keys} Esc ends.` : "";
      this.map.getContainer().classList.toggle("kstep-placing", Boolean(tool));
      if (tool) this.map.getContainer().focus();
    }

    place(latLng) {
      if (!this.tool) return;
      this.edit(this.tool, null, latLng);
      if (this.tool !== "via") this.choose(null);
    }

    edit(pin, index, latLng) {
      const at = latLng && kstep.snap(this.map, latLng);
      this.edits = [...this.edits, { id: Math.random().toString(36).slice(2), pin, index, at: at && [at.lng, at.lat] }];
      const value = { edits: this.edits.slice(-EDITS_SENT) };
      parent.postMessage({ isStreamlitMessage: true, type: "streamlit:setComponentValue", value, dataType: "json" }, "*");
      this.map.kstep.settled = true;
      this.show(this.known);
    }

    // Shows the pins that the page knows of, with the edits that it has yet to answer on top.
    show(known) {
      this.known = known;
      if (this.dragging) return;
      const pins = structuredClone(known.placed);
      for (const { pin, index, at } of this.edits.slice(this.edits.findIndex(({ id }) => id === known.lastEdit) + 1)) {
        const position = pin === "source" || pin === "target" ? 0 : (index ?? pins[pin].length);
        pins[pin].splice(position, 1, ...(at ? [{ at: [at[1], at[0]], name: "…" }] : []));
      }
      const focused = document.activeElement?.dataset.pin;
      const wanted = [
        ...pins.source.map((point) => ["source", null, point, "Start", "Pinned start"]),
        ...pins.target.map((point) => ["target", null, point, "End", "Pinned end"]),
        ...pins.serve.map((point, index) => ["serve", index, point, "Serve", "Must be served"]),
        ...pins.via.map((point, index) => ["via", index, point, index + 1, `Point ${index + 1} of your route`]),
      ];
      // A pin that has not changed keeps its marker, and with that its focus and its open menu.
      const before = this.marked;
      this.marked = new Map(
        wanted.map((pin) => {
          const key = JSON.stringify([pin, this.map.kstep.theme.ink]);
          return [key, before.get(key) || this.mark(...pin)];
        }),
      );
      for (const [key, marker] of before) if (!this.marked.has(key)) this.layer.removeLayer(marker);
      if (focused) (document.querySelector(`[data-pin="${focused}"]`) || this.map.getContainer()).focus({ preventScroll: true });
    }

    mark(pin, index, { at, name }, text, title) {
      const html = kstep.badge(pin === "via" ? "via" : "pin", this.map.kstep.theme.ink, String(text));
      const icon = L.divIcon({ html, className: "kstep-anchor", iconSize: [0, 0] });
      const marker = L.marker(at, { icon, draggable: true, zIndexOffset: 2000, autoPanOnFocus: false }).addTo(this.layer);
      const menu = kstep.element("div", "", `${title}: ${name}. Drag it to move it. `);
      kstep.button("Remove", () => this.edit(pin, index, null), menu);
      this.draggable(marker.bindPopup(menu, { closeButton: false, offset: [0, -10] }), pin, index);
      const element = marker.getElement();
      element.dataset.pin = `${pin}${index ?? ""}`;
      element.setAttribute("aria-label", `${title}: ${name}. Arrow keys move it, and Delete removes it.`);
      element.addEventListener("keydown", (event) => {
        if (event.key === "Delete" || event.key === "Backspace") this.edit(pin, index, null);
        if (!ARROWS[event.key]) return;
        event.preventDefault();
        this.edit(pin, index, kstep.nextJunction(this.map, marker.getLatLng(), ARROWS[event.key]));
      });
      return marker;
    }

    draggable(marker, pin, index) {
      marker.on("dragstart", () => (this.dragging = true));
      marker.on("dragend", () => {
        this.dragging = false;
        // Leaflet is still using the marker when it says that the drag has ended.
        setTimeout(() => this.edit(pin, index, marker.getLatLng()));
      });
    }
  };
})();
