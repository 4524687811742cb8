// Editing a plan on the map: choosing a line, dragging it and its handles, and the tools in the bar. Each edit is sent
// to `kstep_app/plan/edits.py` with those that are still unanswered, so that none is lost when two come quickly.
(() => {
  const EDITS_SENT = 50;
  const DRAG_PIXELS = 5;
  const AIM_PIXELS = 10;
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  const lngLat = (latLng) => [L.latLng(latLng).lng, L.latLng(latLng).lat];
  const newId = () => Math.random().toString(36).slice(2);

  kstep.PlanEditor = class {
    constructor(map) {
      Object.assign(this, { map, edits: [], buttons: new Map(), tool: null, stroke: [] });
      Object.assign(this, { handles: L.layerGroup().addTo(map), sketch: L.layerGroup().addTo(map) });
      this.bar = kstep.element("div", "kstep-tools");
      this.prompt = kstep.element("div", "kstep-prompt");
      this.prompt.setAttribute("role", "status");
      map.kstep.bar.prepend(this.bar);
      map.doubleClickZoom.disable();
      map.on("click", ({ originalEvent }) => this.click(map.mouseEventToLatLng(originalEvent), originalEvent));
      map.on("dblclick", ({ latlng }) => (this.tool ? this.choose(null) : map.setZoomAround(latlng, map.getZoom() + 1)));
      map.on("mousemove", ({ latlng }) => this.tool?.name === "draw" && latlng && this.drawSketch(latlng));
      document.addEventListener("keydown", (event) => this.press(event));
    }

    press(event) {
      const { key, target, ctrlKey, metaKey, shiftKey } = event;
      if (key === "Escape" && this.tool) this.choose(null);
      else if (key === "Escape" && this.known.line !== null) this.edit("choose", { line: null });
      else if (key === "Enter" && target === this.map.getContainer()) this.click(this.map.getCenter(), event);
      else if ((ctrlKey || metaKey) && key.toLowerCase() === "z") this.edit(shiftKey ? "redo" : "undo");
      else if (ctrlKey && key === "y") this.edit("redo");
    }

    choose(name, byKeyboard) {
      this.tool = this.known.tools.find((tool) => tool.name === name) || null;
      this.stroke = [];
      this.strokeId = newId();
      this.byKeyboard = byKeyboard;
      if (this.tool) this.map.getContainer().focus();
      this.show(this.known);
    }

    click(latLng, { target, detail }) {
      if (!this.known.tools.length || detail > 1 || this.justDragged || target.closest("[data-handle]")) return;
      const at = lngLat(latLng);
      if (this.tool?.name === "draw") {
        this.stroke.push(latLng);
        this.edit("draw", { at, stroke: this.strokeId });
      } else if (this.tool) {
        this.edit(this.tool.name, { at, stroke: this.strokeId });
        if (!this.tool.repeats) this.choose(null);
      } else if (this.known.pin) {
        this.edit("pin", { at });
      } else {
        // Where several lines share a street, each click takes the next of them.
        const keys = kstep.linesAt(this.map, latLng).map(({ key }) => key);
        const line = keys.length ? keys[(keys.indexOf(this.known.line) + 1) % keys.length] : null;
        if (line !== this.known.line) this.edit("choose", { line });
      }
    }

    edit(action, details) {
      const leeway = this.map.distance(...[[0, 0], [AIM_PIXELS, 0]].map((point) => this.map.containerPointToLatLng(point)));
      this.edits = [...this.edits, { id: newId(), action, line: this.known.line, leeway, ...details }].slice(-EDITS_SENT);
      const message = { isStreamlitMessage: true, type: "streamlit:setComponentValue", dataType: "json" };
      parent.postMessage({ ...message, value: { edits: this.edits } }, "*");
      this.map.kstep.settled = true;
      this.showWaiting();
    }

    get isWaiting() {
      return this.edits.length > 0;
    }

    // The chosen line's two ways.
    get tracks() {
      return this.map.kstep.overlay.routes.filter(({ lane }) => lane === null).map(({ points }) => points);
    }

    showWaiting() {
      this.map.getContainer().setAttribute("aria-busy", this.isWaiting);
      if (!this.dragging && (this.tool?.name === "draw" || !this.isWaiting)) this.drawSketch();
    }

    // The points of a new line that the page has yet to join up, and a dashed line from them to the pointer.
    drawSketch(pointer) {
      this.sketch.clearLayers();
      const waiting = this.edits.filter(({ stroke }) => stroke === this.strokeId).length;
      const points = this.stroke.slice(-waiting - 1);
      if (!points.length) return;
      this.dashes([...points, ...(pointer ? [pointer] : [])]);
      for (const at of points) this.marker(at, "handle", "", { interactive: false, keyboard: false }).addTo(this.sketch);
    }

    dashes(points) {
      const style = { color: this.map.kstep.theme.ink, weight: 2, dashArray: "4 5", interactive: false };
      return L.polyline(points, style).addTo(this.sketch);
    }

    marker(at, kind, text, options) {
      const html = kstep.badge(kind, kind === "pin" ? this.map.kstep.theme.ink : this.known.colour || this.map.kstep.theme.ink, text);
      const icon = L.divIcon({ html, className: "kstep-anchor", iconSize: [0, 0] });
      return L.marker(at, { icon, zIndexOffset: 2000, autoPanOnFocus: false, ...options });
    }

    show(known) {
      const isAnother = this.known && known.line !== null && known.line !== this.known.line;
      this.known = known;
      this.edits = this.edits.slice(this.edits.findIndex(({ id }) => id === known.lastEdit) + 1);
      this.tool = known.tools.find(({ name, off }) => name === this.tool?.name && !off) || null;
      this.showTools();
      this.showWaiting();
      if (isAnother && !this.tool) this.bringIntoView();
      if (known.startTool && known.startTool.id !== this.started) {
        this.started = known.startTool.id;
        return this.choose(known.startTool.name, true);
      }
      // Handles that have not changed are left alone, and with that keep their focus and any open menu.
      const drawing = JSON.stringify([known.handles, this.tracks, known.stops, known.pin, known.colour, known.lastEdit, this.tool, this.map.kstep.theme]);
      if (this.dragging || this.isWaiting || drawing === this.drawn) return;
      this.drawn = drawing;
      const focused = document.activeElement?.dataset.handle;
      this.handles.clearLayers();
      if (known.pin) this.handle(known.pin, "pin", "From", "pin", ["pin", {}]);
      if (this.tool?.name === "stop") this.showStops();
      else if (!this.tool) this.showWaypoints();
      if (focused) (document.querySelector(`[data-handle="${focused}"]`) || this.map.getContainer()).focus({ preventScroll: true });
    }

    // Puts the tools and the handles away, while the map shows something other than the plan.
    rest() {
      this.show({ ...this.known, tools: [], line: null, handles: [], stops: [], pin: null, startTool: null });
    }

    bringIntoView() {
      const bounds = L.latLngBounds(this.tracks.flat());
      if (bounds.isValid() && !this.map.getBounds().intersects(bounds)) this.map.fitBounds(bounds.pad(0.1));
    }

    showTools() {
      const names = this.known.tools.map(({ name }) => name);
      if (names.join() !== [...this.buttons.keys()].join()) {
        this.bar.replaceChildren(this.prompt);
        const made = ({ name, label }) => kstep.button(label, ({ detail }) => this.choose(this.tool?.name === name ? null : name, !detail), this.bar);
        this.buttons = new Map(this.known.tools.map((tool) => [tool.name, made(tool)]));
      }
      for (const { name, off, prompt } of this.known.tools) {
        Object.assign(this.buttons.get(name), { disabled: Boolean(off), title: off || prompt });
        this.buttons.get(name).setAttribute("aria-pressed", name === this.tool?.name);
      }
      const keys = this.byKeyboard ? " Or aim with the arrow keys, and press Enter." : "";
      this.prompt.textContent = this.tool ? `${this.tool.prompt}${keys} Esc ends.` : "";
      this.map.getContainer().classList.toggle("kstep-placing", Boolean(this.tool));
      this.map.getContainer().classList.add("kstep-editing");
    }

    showWaypoints() {
      const { handles } = this.known;
      if (!handles.length) return;
      for (const points of this.tracks) {
        const grip = L.polyline(points, { weight: 16, opacity: 0, className: "kstep-grip" }).addTo(this.handles);
        grip.getElement().addEventListener("pointerdown", (event) => this.pull(event));
        grip.getElement().dataset.tip = "Drag the line to reroute it";
      }
      handles.forEach((point, index) => {
        const kind = index && index < handles.length - 1 ? "handle" : "handle kstep-terminus";
        const neighbours = [handles[index - 1]?.at, handles[index + 1]?.at];
        this.handle(point, kind, "", `point${index}`, ["move_point", { index }], ["remove_point", { index }], neighbours);
      });
    }

    showStops() {
      this.known.stops.forEach((stop, index) => {
        const held = { held: lngLat(stop.at) };
        this.handle(stop, "handle kstep-call", "", `stop${index}`, ["move_stop", held], ["remove_stop", held]);
      });
    }

    // A marker that is moved by dragging or by the arrow keys, and removed from its menu or by Delete.
    handle({ at, name }, kind, text, id, [move, details], removal, neighbours = []) {
      const marker = this.marker(at, kind, text, { draggable: true }).addTo(this.handles);
      const element = marker.getElement();
      const moveTo = (latLng, more) => this.edit(move, { ...details, ...more, at: lngLat(latLng) });
      element.dataset.handle = id;
      element.setAttribute("aria-label", `${name}. Arrow keys move it${removal ? ", and Delete removes it" : ""}.`);
      if (removal) {
        const menu = kstep.element("div", "", `${name}. Drag it to move it. `);
        kstep.button("Remove", () => (marker.closePopup(), this.edit(...removal)), menu);
        marker.bindPopup(menu, { closeButton: false, offset: [0, -4] });
      }
      marker.on("dragstart", () => (this.dragging = true));
      marker.on("drag", () => {
        this.sketch.clearLayers();
        this.dashes([neighbours[0], marker.getLatLng(), neighbours[1]].filter(Boolean));
      });
      // Leaflet is still using the marker when it says that the drag has ended.
      marker.on("dragend", () => setTimeout(() => ((this.dragging = false), moveTo(marker.getLatLng()))));
      element.addEventListener("keydown", (event) => {
        if (removal && (event.key === "Delete" || event.key === "Backspace") && !this.isWaiting) this.edit(...removal);
        if (!ARROWS[event.key]) return;
        event.preventDefault();
        // A stop is named by where it is, so it cannot be moved again until the page has said where that is.
        if (details.held && this.isWaiting) return;
        const next = kstep.nextJunction(this.map, marker.getLatLng(), ARROWS[event.key], id.startsWith("point") ? 2 : 1);
        marker.setLatLng(next);
        moveTo(next, { leeway: 0 });
      });
    }

    // Pulls the chosen line from wherever it was taken hold of.
    pull(down) {
      if (down.button) return;
      const { map } = this;
      const held = map.mouseEventToLatLng(down);
      const stop = new AbortController();
      const isPulled = (event) => Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > DRAG_PIXELS;
      map.dragging.disable();
      this.dragging = true;
      const follow = (event) => {
        this.sketch.clearLayers();
        this.dashes([held, map.mouseEventToLatLng(event)]);
        this.marker(map.mouseEventToLatLng(event), "handle", "", { interactive: false, keyboard: false }).addTo(this.sketch);
      };
      const release = (event) => {
        stop.abort();
        map.dragging.enable();
        this.dragging = false;
        if (event.type === "pointercancel" || !isPulled(event)) return this.show(this.known);
        this.justDragged = true;
        setTimeout(() => (this.justDragged = false), 50);
        this.edit("bend", { held: lngLat(held), at: lngLat(map.mouseEventToLatLng(event)) });
      };
      down.target.setPointerCapture(down.pointerId);
      document.addEventListener("pointermove", follow, { signal: stop.signal });
      for (const type of ["pointerup", "pointercancel"]) document.addEventListener(type, release, { signal: stop.signal });
    }
  };
})();
