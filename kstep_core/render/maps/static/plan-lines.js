// A plan's lines and the shading of its access, painted on the streets' canvas. `plan_layers.py` describes the data.
(() => {
  const NEAR_PIXELS = 6;
  const SHADE_PIXELS = 2; // Shading is worked out in squares of this many pixels.
  const FEW_LINES = 15;
  // Lines on one street are each shifted a little, in a direction of their own, so that none hides another.
  const SHIFTS = [[0, 0], [1, 0.7], [-1, -0.7], [0.7, -1], [-0.7, 1], [1.8, 0.2], [-1.8, -0.2]];

  // Returns what was read from a file, or null while it is on its way.
  function fetched(streets, url, read) {
    const files = (streets.planFiles ||= new Map());
    if (!files.has(url)) {
      files.set(url, null);
      streets.load(url, (buffer) => files.set(url, read.call(streets, buffer)));
    }
    return files.get(url);
  }

  // The lines with their shapes. Until new shapes have come, the last lines stay, so that an edit never blinks.
  function linesInHand(streets) {
    const { transit, shading } = streets.scene;
    if (!transit) return (streets.planLines = []);
    const files = transit.files.map((url) => url && fetched(streets, url, streets.readLines));
    if (transit.files.some((url, i) => url && !files[i])) return (streets.planLines ||= []);
    for (const url of streets.planFiles?.keys() || []) {
      if (!transit.files.includes(url) && url !== shading?.file) streets.planFiles.delete(url);
    }
    return (streets.planLines = transit.lines.map((line) => ({ ...line, drawing: files[line.file] })));
  }

  function paintLines(streets, pen, lines) {
    if (!lines.length) return;
    const map = streets._map;
    const { paper } = map.kstep.theme;
    const closer = map.getZoom() - map.kstep.home.zoom;
    const growth = Math.min(Math.max(1 + closer / 5, 0.7), 1.7) * streets.scene.transit.weight;
    const dimmed = streets.scene.transit.dimmed;
    pen.lineCap = "round";
    let lane = 0;
    for (const { drawing, shapes, colour, width, quiet, chosen } of lines) {
      const [x, y] = quiet ? SHIFTS[0] : SHIFTS[lane++ % SHIFTS.length];
      if (chosen) continue;
      const step = growth * Math.min(Math.max(1.5 + closer, 1.5), 3);
      pen.save();
      pen.translate(x * step, y * step);
      if (!quiet && !dimmed) streets.stroke(pen, shapes, paper, width * growth + 1.6, drawing);
      // A faint line is mixed with the paper, since transparency would darken where many share a street.
      const strength = dimmed ? (quiet ? 30 : 42) : quiet ? 80 : 100;
      streets.stroke(pen, shapes, `color-mix(in srgb, ${colour} ${strength}%, ${paper})`, width * growth * (quiet ? 0.7 : 1), drawing);
      pen.restore();
    }
    pen.lineCap = "butt";
  }

  // Each line's name stands at its ends, wherever that is clear of the names before it.
  function paintNames(streets, pen, lines) {
    const { scale, corner } = streets.painted;
    const { paper, ink } = streets._map.kstep.theme;
    const placed = [];
    Object.assign(pen, { font: "700 10px system-ui, sans-serif", textAlign: "center", textBaseline: "middle", lineWidth: 1.8 });
    for (const { drawing, shapes, colour, name } of lines.toReversed()) {
      const text = name.length > 12 ? `${name.slice(0, 11)}…` : name;
      const half = pen.measureText(text).width / 2 + 4;
      for (const point of [drawing.starts[shapes[0]], drawing.starts[shapes[0] + 1] - 1]) {
        const [x, y] = [drawing.points[2 * point] * scale - corner.x, drawing.points[2 * point + 1] * scale - corner.y];
        if (placed.some((box) => Math.abs(box.x - x) < box.half + half && Math.abs(box.y - y) < 15)) continue;
        placed.push({ x, y, half });
        Object.assign(pen, { fillStyle: paper, strokeStyle: colour });
        pen.beginPath();
        pen.roundRect(x - half, y - 7, 2 * half, 14, 4);
        pen.fill();
        pen.stroke();
        pen.fillStyle = ink;
        pen.fillText(text, x, y + 0.5);
      }
    }
  }

  function reachInPixels(streets) {
    const map = streets._map;
    const metresAcross = 40075017 * Math.cos((map.getCenter().lat * Math.PI) / 180);
    const perMetre = map.options.crs === L.CRS.Simple ? 1 : 256 / metresAcross;
    return Math.max(streets.scene.shading.metres * perMetre * 2 ** map.getZoom(), 2 * SHADE_PIXELS);
  }

  // Each square takes the class of the nearest place within reach, so a grid of places comes out as its own cells.
  function paintShading(streets, pen) {
    const { shading } = streets.scene;
    const places = (streets.shaded = shading && fetched(streets, shading.file, streets.readPeople))?.places;
    if (!places) return 0;
    const { scale, corner, size } = streets.painted;
    const [width, height] = [Math.ceil(size.x / SHADE_PIXELS), Math.ceil(size.y / SHADE_PIXELS)];
    const reach = reachInPixels(streets) / SHADE_PIXELS;
    const nearest = new Float32Array(width * height).fill(reach * reach);
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    const inks = shading.shades.map((shade) => (shade ? 0xff000000 | parseInt(shade.match(/\w\w/g).reverse().join(""), 16) : 0));
    const classes = atob(shading.classes);
    let shaded = 0;
    for (let i = 0; i < classes.length; i++) {
      const x = (places[2 * i] * scale - corner.x) / SHADE_PIXELS;
      const y = (places[2 * i + 1] * scale - corner.y) / SHADE_PIXELS;
      const ink = inks[classes.charCodeAt(i)] || 0;
      shaded += Boolean(ink);
      for (let row = Math.max(Math.ceil(y - reach), 0); row < Math.min(y + reach, height); row++) {
        for (let column = Math.max(Math.ceil(x - reach), 0); column < Math.min(x + reach, width); column++) {
          const apart = (column - x) ** 2 + (row - y) ** 2;
          if (apart >= nearest[row * width + column]) continue;
          nearest[row * width + column] = apart;
          pixels[row * width + column] = ink;
        }
      }
    }
    const sheet = Object.assign(document.createElement("canvas"), { width, height });
    sheet.getContext("2d").putImageData(image, 0, 0);
    pen.save();
    // Behind what is painted already, so that the streets show through.
    Object.assign(pen, { globalAlpha: 0.82, globalCompositeOperation: "destination-over" });
    pen.drawImage(sheet, 0, 0, width * SHADE_PIXELS, height * SHADE_PIXELS);
    pen.restore();
    return shaded;
  }

  // What goes under the streets' names: the shading, and the lines that stay in the background.
  kstep.paintPlanBelow = (streets, pen) => {
    const cells = paintShading(streets, pen);
    const lines = linesInHand(streets);
    paintLines(streets, pen, lines.filter(({ quiet }) => quiet));
    Object.assign(streets.canvas.dataset, { cells, lines: lines.length });
  };

  kstep.paintPlanAbove = (streets, pen) => {
    const { _map: map, planLines: lines } = streets;
    paintLines(streets, pen, lines.filter(({ quiet }) => !quiet));
    const namesAll = map.getZoom() >= map.kstep.home.zoom + 1 || lines.length <= FEW_LINES;
    if (!streets.scene.transit?.dimmed) paintNames(streets, pen, lines.filter(({ quiet }) => namesAll || !quiet));
  };

  // Puts into a scene the lines and the shades whose layers are switched on.
  kstep.planScene = (scene, isOn, tone) => {
    const { transit, shading } = scene;
    if (transit) {
      const lines = transit.lines.filter(({ layer }) => isOn(layer)).map((line) => ({ ...line, colour: tone(line.colour) }));
      scene.transit = { ...transit, lines };
    }
    if (shading) scene.shading = { ...shading, shades: shading.shades.map(({ colour, layer }) => isOn(layer) && tone(colour)) };
  };

  // The lines that pass a place, the uppermost first.
  kstep.linesAt = (map, latLng) => {
    const [at, within] = [map.project(latLng, 0), NEAR_PIXELS / 2 ** map.getZoom()];
    const passes = ({ points, starts }, shape) => {
      for (let i = 2 * starts[shape]; i + 2 < 2 * starts[shape + 1]; i += 2) {
        if (Math.min(points[i], points[i + 2]) > at.x + within || Math.max(points[i], points[i + 2]) < at.x - within) continue;
        const ends = [L.point(points[i], points[i + 1]), L.point(points[i + 2], points[i + 3])];
        if (L.LineUtil.pointToSegmentDistance(at, ...ends) < within) return true;
      }
      return false;
    };
    const lines = map.kstep.streets.planLines || [];
    return lines.filter(({ drawing, shapes }) => shapes.some((shape) => passes(drawing, shape))).reverse();
  };

  // What hovering adds about a plan: the figure of the shaded place, and the lines that pass.
  kstep.aboutPlan = (map, latLng) => {
    const { streets } = map.kstep;
    const { shading } = streets.scene;
    const told = [];
    if (shading && streets.shaded) {
      const within = reachInPixels(streets) / 2 ** map.getZoom();
      const place = kstep.nearest(streets.shaded.places, map.project(latLng, 0), within);
      const figures = place < 0 ? [] : shading.figures.map((values) => values[place]);
      const worded = (_, index) => figures[index]?.toLocaleString("en") ?? "–";
      if (figures.length) told.push(shading.tip.replace(/\{(\d)\}/g, worded));
    }
    const lines = kstep.linesAt(map, latLng);
    const others = lines.slice(1, 9).map(({ name }) => name).join(", ") + (lines.length > 9 ? ` and ${lines.length - 9} more` : "");
    return [...told, lines[0]?.tip, others && `Also ${others}`];
  };
})();
