// Streets and catchment bands on one canvas. Panning only slides the canvas, which is painted again when the
// map comes to rest, so a whole city moves as smoothly as a village.
window.kstep = window.kstep || {};

kstep.Streets = L.Layer.extend({
  margin: 0.35,

  initialize(url, quantum) {
    this.url = url;
    this.quantum = quantum;
    this.bands = [];
  },

  onAdd(map) {
    map.createPane("streets").style.zIndex = 350;
    this.canvas = L.DomUtil.create("canvas", "kstep-streets leaflet-zoom-animated", map.getPane("streets"));
    fetch(this.url)
      .then((reply) => (reply.ok ? reply.arrayBuffer() : Promise.reject(reply.status)))
      .then((buffer) => this.read(new Int32Array(buffer)))
      .catch(() => map.attributionControl.addAttribution("The streets did not load. Reload the page."));
  },

  getEvents() {
    return {
      moveend: this.paint,
      zoom: () => this.follow(this._map.getCenter(), this._map.getZoom()),
      zoomanim: (event) => this.follow(event.center, event.zoom),
    };
  },

  // The file holds two counts, the nodes, where each edge's points start, and the points.
  read(numbers) {
    const [nodeCount, edgeCount] = numbers;
    const afterNodes = 2 + 2 * nodeCount;
    this.nodes = this.project(numbers.subarray(2, afterNodes));
    this.starts = numbers.subarray(afterNodes, afterNodes + edgeCount + 1);
    this.points = this.project(numbers.subarray(afterNodes + edgeCount + 1));
    const spans = [];
    for (let edge = 0; edge < edgeCount; edge += Math.ceil(edgeCount / 500)) {
      const [first, last] = [2 * this.starts[edge], 2 * this.starts[edge + 1] - 2];
      spans.push(Math.hypot(this.points[first] - this.points[last], this.points[first + 1] - this.points[last + 1]));
    }
    this.block = spans.sort((a, b) => a - b)[spans.length >> 1] || 1;
    this.paint();
  },

  project(pairs) {
    const pixels = new Float64Array(pairs.length);
    for (let i = 0; i < pairs.length; i += 2) {
      const point = this._map.project(L.latLng(pairs[i + 1] * this.quantum, pairs[i] * this.quantum), 0);
      pixels[i] = point.x;
      pixels[i + 1] = point.y;
    }
    return pixels;
  },

  show(bands) {
    this.bands = bands;
    L.Util.cancelAnimFrame(this.frame);
    this.frame = L.Util.requestAnimFrame(this.paint, this);
  },

  follow(centre, zoom) {
    if (!this.painted) return;
    const scale = 2 ** (zoom - this.painted.zoom);
    const offset = this.painted.corner.multiplyBy(scale).subtract(this._map._getNewPixelOrigin(centre, zoom));
    L.DomUtil.setTransform(this.canvas, offset, scale);
  },

  paint() {
    if (!this.points) return;
    const map = this._map;
    const size = map.getSize().multiplyBy(1 + 2 * this.margin).round();
    const position = map.containerPointToLayerPoint(map.getSize().multiplyBy(-this.margin)).round();
    this.painted = { zoom: map.getZoom(), scale: 2 ** map.getZoom(), corner: position.add(map.getPixelOrigin()), size };
    L.DomUtil.setPosition(this.canvas, position);
    const density = window.devicePixelRatio || 1;
    Object.assign(this.canvas, { width: size.x * density, height: size.y * density });
    Object.assign(this.canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const pen = this.canvas.getContext("2d");
    pen.scale(density, density);

    const blockPixels = this.block * this.painted.scale;
    const width = Math.min(Math.max(blockPixels / 14, 0.6), 2);
    this.stroke(pen, null, "#b4b9bf", width);
    pen.globalAlpha = 0.16;
    for (const band of this.bands) {
      if (band.style !== "hollow") this.stroke(pen, band.edges, band.colour, Math.min(Math.max(blockPixels, 4), 16));
    }
    pen.globalAlpha = 1;
    for (const band of this.bands) {
      pen.setLineDash(band.style === "hollow" ? [3, 2] : []);
      this.stroke(pen, band.edges, band.colour, width * (band.style === "bold" ? 2 : 1.3) + 0.7);
    }
    pen.setLineDash([]);
    const radius = Math.min(Math.max(blockPixels / 6, 1.2), 4.5);
    for (const band of this.bands) this.dot(pen, band, band.style === "bold" ? radius * 1.2 : radius);
    const shaded = this.bands.reduce((sum, band) => sum + band.nodes.length, 0);
    Object.assign(this.canvas.dataset, { streets: this.starts.length - 1, shaded });
  },

  // Paths are stroked in short runs, because browsers take far longer over one path of a whole city.
  stroke(pen, edges, colour, width) {
    const { points, starts } = this;
    const { scale, corner, size } = this.painted;
    const count = edges ? edges.length : starts.length - 1;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "bevel" });
    pen.beginPath();
    for (let i = 0, run = 0; i < count; i++) {
      const edge = edges ? edges[i] : i;
      const end = 2 * starts[edge + 1];
      let at = 2 * starts[edge];
      let [x, y] = [points[at] * scale - corner.x, points[at + 1] * scale - corner.y];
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
    const { scale, corner, size } = this.painted;
    const hollow = band.style === "hollow" && radius > 1.5;
    Object.assign(pen, { fillStyle: hollow ? "#fff" : band.colour, strokeStyle: band.colour, lineWidth: 1 });
    for (const node of band.nodes) {
      const x = this.nodes[2 * node] * scale - corner.x;
      const y = this.nodes[2 * node + 1] * scale - corner.y;
      if (x < 0 || y < 0 || x > size.x || y > size.y) continue;
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
      if (hollow) pen.stroke();
    }
  },
});
