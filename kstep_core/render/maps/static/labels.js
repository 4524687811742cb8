// Names for the main streets and a route's ends, clear of the routes and of each other.
(() => {
  const SQUARE = 6;
  const PIXELS_A_LABEL = 26000;
  const TRIES = 7;

  // The squares of the canvas that something already stands on.
  class Taken extends Set {
    static *squares(from, to, spread) {
      const steps = Math.min(Math.ceil(from.distanceTo(to) / SQUARE), 1000) || 1;
      for (let step = 0; step <= steps; step++) {
        const x = Math.round((from.x + ((to.x - from.x) * step) / steps) / SQUARE);
        const y = Math.round((from.y + ((to.y - from.y) * step) / steps) / SQUARE);
        for (let i = -spread; i <= spread; i++) for (let j = -spread; j <= spread; j++) yield (x + i) * 65536 + y + j;
      }
    }

    claim(from, to, spread) {
      for (const square of Taken.squares(from, to, spread)) this.add(square);
    }

    overlap(from, to, spread = 0) {
      return [...Taken.squares(from, to, spread)].filter((square) => this.has(square)).length;
    }
  }

  function write(pen, text, from, to, colour) {
    pen.save();
    pen.translate((from.x + to.x) / 2, (from.y + to.y) / 2);
    pen.rotate(Math.atan2(to.y - from.y, to.x - from.x));
    pen.fillStyle = colour;
    pen.strokeText(text, 0, 0);
    pen.fillText(text, 0, 0);
    pen.restore();
  }

  // The line that a street's junctions near `centre` lie along, or null if they are too few or too bent to carry text.
  function heading(junctions, centre, half) {
    const near = junctions.map((point) => point.subtract(centre)).filter(({ x, y }) => Math.hypot(x, y) < half * 1.5);
    const sum = (term) => near.reduce((total, point) => total + term(point), 0);
    const angle = Math.atan2(2 * sum(({ x, y }) => x * y), sum(({ x, y }) => x * x - y * y)) / 2;
    const along = L.point(Math.cos(angle), Math.sin(angle));
    const reach = near.map(({ x, y }) => x * along.x + y * along.y);
    const straight = near.every(({ x, y }) => Math.abs(y * along.x - x * along.y) < 16);
    return straight && Math.max(...reach) - Math.min(...reach) > half * 1.1 ? along : null;
  }

  // The squares under the map's own controls: the zoom buttons, the scale bar and the credit.
  function underControls(map, corner) {
    const hidden = new Taken();
    const frame = map.getContainer().getBoundingClientRect();
    for (const control of map.getContainer().querySelectorAll(".leaflet-control")) {
      const { left, right, top, bottom } = control.getBoundingClientRect();
      const onCanvas = (x, y) => corner.add([x - frame.left, y - frame.top]);
      for (let y = top; y < bottom + SQUARE; y += SQUARE) hidden.claim(onCanvas(left, y), onCanvas(right, y), 1);
    }
    return hidden;
  }

  // A caption may cross a route if it must. One that would cover another, or a control, is left to the end's tooltip.
  function captionEnds(layer, pen, taken, hidden, view, ink) {
    pen.font = "600 11px system-ui, sans-serif";
    for (const { at, caption } of layer.scene.marks.filter((mark) => mark.caption)) {
      const end = layer.onCanvas(at);
      if (!view.contains(end)) continue;
      const rows = caption.split(/ (?=& |near )/, 2).map((row) => (row.length > 34 ? `${row.slice(0, 33)}…` : row));
      const half = Math.max(...rows.map((row) => pen.measureText(row).width)) / 2;
      const rise = 15 + rows.length * 7;
      const spans = ([x, y]) => {
        const middle = Math.max(Math.min(end.x + x, view.max.x - half), view.min.x + half);
        const level = (row) => end.y + y + 14 * (row - (rows.length - 1) / 2);
        return rows.map((_, row) => [L.point(middle - half, level(row)), L.point(middle + half, level(row))]);
      };
      const isClear = (lines) => lines.every(([a, b]) => view.contains(a) && !hidden.overlap(a, b));
      const cost = (lines) => lines.reduce((sum, [a, b]) => sum + taken.overlap(a, b, 1), 0);
      const ways = [[0, rise], [0, -rise], [half + 18, 0], [-half - 18, 0], [half, rise], [-half, rise], [half, -rise], [-half, -rise]];
      ways.map(spans).filter(isClear).sort((a, b) => cost(a) - cost(b))[0]?.forEach(([from, to], row) => {
        write(pen, rows[row], from, to, ink);
        taken.claim(from, to, 2);
        hidden.claim(from, to, 2);
      });
    }
  }

  // Paints the labels, and returns the streets that got one. Names come with the most prominent first.
  kstep.labelStreets = (layer, pen) => {
    const { _map: map, nodes, ends, painted } = layer;
    const { paper, ink, label } = map.kstep.theme;
    const corner = map.getSize().multiplyBy(layer.margin);
    const view = L.bounds(corner.add([6, 8]), corner.add(map.getSize()).subtract([6, 16]));
    const hidden = underControls(map, corner);
    const taken = new Taken(hidden);
    for (const { points } of layer.scene.routes) {
      const line = points.map((at) => layer.onCanvas(at));
      line.forEach((point, i) => i && taken.claim(line[i - 1], point, 1));
    }
    for (const { at, text } of layer.scene.marks) taken.claim(layer.onCanvas(at), layer.onCanvas(at), text ? 2 : 1);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineWidth: 3.5, lineJoin: "round" });
    pen.strokeStyle = paper;
    captionEnds(layer, pen, taken, hidden, view, ink);
    if (map.kstep.tiles) return [];

    pen.font = "10.5px system-ui, sans-serif";
    const place = (node) => L.point(nodes[2 * node], nodes[2 * node + 1]).multiplyBy(painted.scale).subtract(painted.corner);
    const wanted = (map.getSize().x * map.getSize().y) / PIXELS_A_LABEL;
    const labelled = [];
    for (let name = 0, tried = 0; name < layer.names.length && labelled.length < wanted && tried < 6 * wanted; name++) {
      const text = layer.names[name];
      const all = layer.named[name].flatMap((street) => [place(ends[2 * street]), place(ends[2 * street + 1])]);
      const seen = all.filter((point) => view.contains(point)).sort((a, b) => a.x + a.y - b.x - b.y);
      if (!seen.length) continue;
      tried++;
      const half = pen.measureText(text).width / 2;
      const spots = Array.from({ length: TRIES }, (_, i) => seen[Math.floor(((0.5 + i * 0.38) % 1) * seen.length)]);
      const fits = spots.flatMap((centre) => {
        const along = heading(all, centre, half);
        const beside = (side) => centre.add([along.y * side, -along.x * side]);
        return along ? [7, -7, 15, -15].map((side) => [-half, half].map((by) => beside(side).add(along.multiplyBy(by)))) : [];
      });
      const fit = fits.find(([from, to]) => view.contains(from) && view.contains(to) && !taken.overlap(from, to));
      if (!fit) continue;
      write(pen, text, ...fit, label);
      taken.claim(...fit, 3);
      labelled.push(text);
    }
    return labelled;
  };
})();
