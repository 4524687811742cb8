// Streets, bands, people and labels on one canvas. Panning only slides the canvas, which is painted again when the
// map comes to rest, so a whole city moves as smoothly as a village. `files.py` gives the formats of the files.
window.kstep = window.kstep || {};

kstep.Streets = L.Layer.extend({
  margin: 0.35,
  cell: 8, // People are added up in squares of this many pixels.
  many: 50000, // Past this many streets, only the first two that fit within any one pixel are drawn.

  initialize(url, quantum) {
    this.url = url;
    this.quantum = quantum;
    this.asked = {};
    this.scene = { bands: [], spots: [], routes: [], marks: [] };
  },

  onAdd(map) {
    map.createPane("streets").style.zIndex = 350;
    this.canvas = L.DomUtil.create("canvas", "kstep-streets leaflet-zoom-animated", map.getPane("streets"));
    this.load(this.url, this.readStreets);
  },

  load(url, read) {
    fetch(kstep.files?.[url] || url)
      .then((reply) => (reply.ok ? reply.arrayBuffer() : Promise.reject(reply.status)))
      .then((buffer) => read.call(this, buffer))
      .then(
        () => this.repaint(),
        () => this._map.attributionControl.addAttribution("Part of the map did not load. Reload the page."),
      );
  },

  getEvents() {
    return {
      moveend: this.paint,
      zoom: () => this.follow(this._map.getCenter(), this._map.getZoom()),
      zoomanim: (event) => this.follow(event.center, event.zoom),
    };
  },

  readStreets(buffer) {
    let offset = 0;
    const take = (count) => new Int32Array(buffer, (offset += 4 * count) - 4 * count, count);
    const [nodeCount, streetCount, edgeCount] = take(3);
    this.edgeCount = edgeCount;
    this.nodes = this.project(take(2 * nodeCount));
    this.starts = take(streetCount + 1);
    this.points = this.project(take(2 * this.starts[streetCount]));
    this.ends = take(2 * streetCount);
    this.nameOf = take(streetCount);
    const { names, ids } = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, offset)));
    Object.assign(this, { names, ids, named: names.map(() => []) });
    this.nameOf.forEach((name, street) => this.named[name]?.push(street));
    const spans = [];
    for (let edge = 0; edge < edgeCount; edge += Math.ceil(edgeCount / 500)) {
      const [first, last] = [2 * this.starts[edge], 2 * this.starts[edge + 1] - 2];
      spans.push(Math.hypot(this.points[first] - this.points[last], this.points[first + 1] - this.points[last + 1]));
    }
    const typical = spans.sort((a, b) => a - b)[spans.length >> 1] || 1;
    // In a graph with hubs, edges are far longer than the room that each node has, and strokes that wide would be a blot.
    const extent = (axis) => {
      let [least, most] = [Infinity, -Infinity];
      for (let i = axis; i < this.nodes.length; i += 2) [least, most] = [Math.min(least, this.nodes[i]), Math.max(most, this.nodes[i])];
      return most - least;
    };
    const room = Math.max(extent(0), extent(1)) / Math.sqrt(nodeCount);
    this.isTangled = typical > 2 * room;
    this.block = this.isTangled ? room : typical;
  },

  readLines(buffer) {
    const [count] = new Int32Array(buffer, 0, 1);
    const starts = new Int32Array(buffer, 4, count + 1);
    const pairs = new Int32Array(buffer, 8 + 4 * count, 2 * starts[count]);
    const names = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, pairs.byteOffset + pairs.byteLength)));
    return { starts, points: this.project(pairs), names };
  },

  readPeople(buffer) {
    const [count] = new Int32Array(buffer, 0, 1);
    const amounts = new Float32Array(buffer, 4 + 8 * count);
    const places = this.project(new Int32Array(buffer, 4, 2 * count));
    return { places, amounts: amounts.subarray(0, count), atJunctions: amounts.subarray(count) };
  },

  // Positions are kept as pixels at zoom 0, which any other zoom only multiplies.
  project(pairs) {
    const pixels = new Float64Array(pairs.length);
    const flat = this._map.options.crs === L.CRS.Simple;
    // Leaflet's own two projections, written out: through its objects, a region's points take seconds.
    for (let i = 0; i < pairs.length; i += 2) {
      const x = pairs[i] * this.quantum;
      const y = pairs[i + 1] * this.quantum;
      const sine = flat ? 0 : Math.sin((Math.max(Math.min(y, 85.05112878), -85.05112878) * Math.PI) / 180);
      pixels[i] = flat ? x : 128 + (x * 128) / 180;
      pixels[i + 1] = flat ? -y : 128 - (Math.log((1 + sine) / (1 - sine)) * 64) / Math.PI;
    }
    return pixels;
  },

  onCanvas(latLng) {
    return this._map.project(latLng, this.painted.zoom).subtract(this.painted.corner);
  },

  show(scene) {
    this.scene = scene;
    for (const [name, read] of [["people", this.readPeople], ["today", this.readLines]]) {
      const url = scene[name]?.file;
      if (url === this.asked[name]) continue;
      this.asked[name] = url;
      this[name] = null;
      if (url) this.load(url, (buffer) => url === this.asked[name] && (this[name] = read.call(this, buffer)));
    }
    this.repaint();
  },

  repaint() {
    L.Util.cancelAnimFrame(this.frame);
    this.frame = L.Util.requestAnimFrame(this.paint, this);
  },

  follow(centre, zoom) {
    if (!this.painted) return;
    const scale = 2 ** (zoom - this.painted.zoom);
    const offset = this.painted.corner.multiplyBy(scale).subtract(this._map._getNewPixelOrigin(centre, zoom));
    L.DomUtil.setTransform(this.canvas, offset, scale);
  },

  paint(_event, density = Math.max(window.devicePixelRatio || 1, kstep.leastDensity || 1)) {
    if (!this.points) return;
    const map = this._map;
    const size = map.getSize().multiplyBy(1 + 2 * this.margin).round();
    const position = map.containerPointToLayerPoint(map.getSize().multiplyBy(-this.margin)).round();
    this.painted = { zoom: map.getZoom(), scale: 2 ** map.getZoom(), corner: position.add(map.getPixelOrigin()), size };
    L.DomUtil.setPosition(this.canvas, position);
    Object.assign(this.canvas, { width: size.x * density, height: size.y * density });
    Object.assign(this.canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const pen = this.canvas.getContext("2d");
    pen.scale(density, density);

    const { bands, spots } = this.scene;
    const blockPixels = this.block * this.painted.scale;
    const width = Math.min(Math.max(blockPixels / 14, 0.6), 2);
    this.stroke(pen, null, map.kstep.theme.street, width);
    if (this.today) this.stroke(pen, null, this.scene.today.colour, width + 0.5, this.today);
    this.paintSpots(pen, spots, blockPixels);
    const dots = this.paintPeople(pen);
    this.paintBands(pen, bands, width, blockPixels);
    kstep.paintPlanBelow(this, pen);
    const labels = kstep.labelStreets(this, pen);
    kstep.paintPlanAbove(this, pen);
    const shaded = bands.reduce((sum, band) => sum + band.nodes.length, 0);
    const today = this.today?.names.length || 0;
    Object.assign(this.canvas.dataset, { streets: this.edgeCount, shaded, dots, today, labels: JSON.stringify(labels) });
  },

  paintBands(pen, bands, width, blockPixels) {
    const loud = ({ style }) => style === "bold" || style === "dashed";
    for (const band of this.isTangled ? bands.filter(loud) : bands) {
      // A change of a few blocks gets a wide glow, so that it shows at the scale of a city.
      pen.globalAlpha = loud(band) ? 0.35 : 0.16;
      pen.lineCap = loud(band) ? "round" : "butt";
      this.stroke(pen, band.edges, band.colour, Math.min(Math.max(blockPixels, loud(band) ? 11 : 4), 16));
      // Where people come as a few large points, their junctions have no streets between them to glow.
      if (loud(band) && 2 * band.edges.length < band.nodes.length) this.dot(pen, { ...band, style: "bold" }, 9);
    }
    Object.assign(pen, { globalAlpha: this.isTangled ? 0.25 : 1, lineCap: "butt" });
    const radius = Math.min(Math.max(blockPixels / 6, 1.2), 4.5);
    for (const band of bands) {
      pen.setLineDash(band.style === "dashed" ? [3, 2] : []);
      this.stroke(pen, band.edges, band.colour, band.style === "quiet" ? width : width * (loud(band) ? 2 : 1.3) + 0.7);
    }
    pen.setLineDash([]);
    pen.globalAlpha = 1;
    for (const band of bands) this.dot(pen, band, loud(band) ? Math.max(radius * 1.2, band.nodes.length < 300 ? 3 : 0) : radius);
  },

  paintSpots(pen, spots, blockPixels) {
    const side = Math.min(Math.max(blockPixels / 4, 1.5), 8);
    for (const { at, colour } of spots) {
      const own = at.length < 100 ? Math.max(side, 7) : side;
      Object.assign(pen, { fillStyle: colour, globalAlpha: own > 3 ? 1 : 0.6 });
      for (const { x, y } of at.map((place) => this.onCanvas(place))) pen.fillRect(x - own / 2, y - own / 2, own, own);
    }
    pen.globalAlpha = 1;
  },

  // A dot's area is its square's people, so it reads the same whether they come as ten zones or a million doors.
  paintPeople(pen) {
    const asked = this.scene.people;
    if (!asked || !this.people) return 0;
    const { places, amounts } = this.people;
    const { scale, corner } = this.painted;
    const unserved = Uint8Array.from(atob(asked.unserved), (letter) => letter.charCodeAt(0));
    const squares = { people: new Map(), unserved: new Map() };
    amounts.forEach((amount, i) => {
      const [x, y] = [places[2 * i] * scale, places[2 * i + 1] * scale];
      if (!amount || !this.inView(x - corner.x, y - corner.y)) return;
      const group = (unserved[i >> 3] >> (i & 7)) & 1 ? squares.unserved : squares.people;
      const key = (Math.floor(x / this.cell) & 4095) * 4096 + (Math.floor(y / this.cell) & 4095);
      const square = group.get(key) || group.set(key, { amount: 0, x: 0, y: 0 }).get(key);
      square.amount += amount;
      square.x += amount * (x - corner.x);
      square.y += amount * (y - corner.y);
    });
    const sizes = Float64Array.from([...squares.people.values(), ...squares.unserved.values()], (s) => s.amount).sort();
    const full = sizes[Math.floor(sizes.length * 0.95)];
    let drawn = 0;
    for (const [layer, colour] of Object.entries(asked.colours)) {
      const loud = layer === "unserved";
      Object.assign(pen, { fillStyle: colour, globalAlpha: loud ? 0.8 : 0.4 });
      for (const { amount, x, y } of squares[layer].values()) {
        const radius = Math.min(Math.max((this.cell / 2.2) * Math.sqrt(amount / full), loud ? 1.1 : 0.5), this.cell * 0.7);
        pen.beginPath();
        pen.arc(x / amount, y / amount, radius, 0, 2 * Math.PI);
        pen.fill();
        drawn++;
      }
    }
    pen.globalAlpha = 1;
    return drawn;
  },

  inView(x, y) {
    return x >= 0 && y >= 0 && x <= this.painted.size.x && y <= this.painted.size.y;
  },

  // Paths are stroked in short runs, because browsers take far longer over one path of a whole city.
  stroke(pen, edges, colour, width, { points, starts } = this) {
    const { scale, corner, size } = this.painted;
    const count = edges ? edges.length : starts.length - 1;
    const inked = count > this.many && new Uint8Array(size.x * size.y);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "bevel" });
    pen.beginPath();
    for (let i = 0, run = 0; i < count; i++) {
      const edge = edges ? edges[i] : i;
      const end = 2 * starts[edge + 1];
      let at = 2 * starts[edge];
      let x = points[at] * scale - corner.x;
      let y = points[at + 1] * scale - corner.y;
      if (inked && (Math.abs(points[end - 2] - points[at]) + Math.abs(points[end - 1] - points[at + 1])) * scale < 1.5) {
        const pixel = Math.floor(y) * size.x + Math.floor(x);
        if (inked[pixel] >= 2) continue;
        inked[pixel]++;
      }
      let down = false;
      for (at += 2; at < end; at += 2) {
        const nextX = points[at] * scale - corner.x;
        const nextY = points[at + 1] * scale - corner.y;
        if (at + 2 < end && Math.abs(nextX - x) + Math.abs(nextY - y) < 1.5) continue;
        const outside =
          (x < 0 && nextX < 0) || (y < 0 && nextY < 0) || (x > size.x && nextX > size.x) || (y > size.y && nextY > size.y);
        if (!outside) {
          if (!down) pen.moveTo(x, y);
          pen.lineTo(nextX, nextY);
          run++;
        }
        down = !outside;
        x = nextX;
        y = nextY;
      }
      if (run > 200) {
        pen.stroke();
        pen.beginPath();
        run = 0;
      }
    }
    pen.stroke();
  },

  dot(pen, band, radius) {
    const { scale, corner } = this.painted;
    const hollow = band.style === "dashed" && radius > 1.5;
    Object.assign(pen, { fillStyle: hollow ? this._map.kstep.theme.paper : band.colour, strokeStyle: band.colour, lineWidth: 1 });
    for (const node of band.nodes) {
      const x = this.nodes[2 * node] * scale - corner.x;
      const y = this.nodes[2 * node + 1] * scale - corner.y;
      if (!this.inView(x, y)) continue;
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
      if (hollow) pen.stroke();
    }
  },
});
