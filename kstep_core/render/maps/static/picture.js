// The map as a PNG, with its legend, scale and credit. Tiles are left out, since they are not ours to copy.
(() => {
  const DENSITY = 3;
  const ROW = 20;

  function line(pen, points, colour, width, dash) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: "round", lineJoin: "round" });
    pen.setLineDash(kstep.DASHES[dash]?.split(" ").map(Number) || []);
    pen.beginPath();
    for (const { x, y } of points) pen.lineTo(x, y);
    pen.stroke();
    pen.setLineDash([]);
  }

  function mark(pen, { x, y }, { kind, colour, text }, paper) {
    pen.font = "700 11px system-ui, sans-serif";
    const half = text ? 10 : 4.5;
    const width = Math.max(2 * half, pen.measureText(text || "").width + 8);
    const [fillStyle, strokeStyle] = kind === "stop" ? [paper, colour] : [colour, paper];
    Object.assign(pen, { fillStyle, strokeStyle, lineWidth: 2, textAlign: "center" });
    pen.beginPath();
    pen.roundRect(x - width / 2, y - half, width, 2 * half, kind === "spot" ? 0 : half);
    pen.fill();
    pen.stroke();
    pen.fillStyle = paper;
    pen.fillText(text || "", x, y + 0.5);
  }

  function drawMap(map, pen) {
    const { streets, theme, lines } = map.kstep;
    const corner = map.layerPointToContainerPoint(L.DomUtil.getPosition(streets.canvas));
    const onScreen = (at) => map.latLngToContainerPoint(at);
    streets.paint(null, DENSITY);
    pen.drawImage(streets.canvas, corner.x, corner.y, streets.painted.size.x, streets.painted.size.y);
    streets.repaint();
    for (const [polyline, { colour, dash, lane }] of lines) {
      const points = polyline._rings[0].map((point) => map.layerPointToContainerPoint(point));
      if (lane === null) line(pen, points, theme.paper, 7.5);
      line(pen, points, colour, polyline.options.weight, dash);
    }
    const marks = [...streets.scene.marks].sort((a, b) => a.text.length - b.text.length);
    for (const each of marks) mark(pen, onScreen(each.at), each, theme.paper);
    const bar = map.getContainer().querySelector(".leaflet-control-scale-line");
    const bottom = map.getSize().y - 10;
    if (bar) line(pen, [L.point(10, bottom), L.point(10 + parseFloat(bar.style.width), bottom)], theme.ink, 2);
    write(pen, bar ? bar.textContent : "Not to scale", 10, bottom - 10, theme.ink);
  }

  function write(pen, text, x, y, colour, font = "12px") {
    Object.assign(pen, { fillStyle: colour, textAlign: "left", font: `${font} system-ui, sans-serif` });
    pen.fillText(text, x, y);
  }

  kstep.savePicture = (map) => {
    const { streets, theme, options } = map.kstep;
    if (!streets.painted) return;
    const size = map.getSize();
    const canvas = document.createElement("canvas");
    const pen = canvas.getContext("2d");
    pen.font = "12px system-ui, sans-serif";
    let next = L.point(10, size.y + ROW * 1.7);
    const entries = streets.scene.legend.map((entry) => {
      const width = pen.measureText(entry.label).width + 46;
      const at = next.x > 10 && next.x + width > size.x ? L.point(10, next.y + ROW) : next;
      next = at.add([width, 0]);
      return [entry, at];
    });
    Object.assign(canvas, { width: size.x * DENSITY, height: (next.y + ROW * 1.6) * DENSITY });
    pen.scale(DENSITY, DENSITY);
    Object.assign(pen, { fillStyle: theme.paper, textBaseline: "middle" });
    pen.fillRect(0, 0, size.x, size.y);
    drawMap(map, pen);
    pen.fillStyle = theme.paper;
    pen.fillRect(0, size.y, size.x, canvas.height);
    const title = [options.name, streets.scene.name].filter(Boolean).join(", ");
    write(pen, title, 10, size.y + ROW * 0.7, theme.ink, "700 13px");
    for (const [{ label, key, colour, dash, shades, width }, at] of entries) {
      if (key === "route" || key === "thin") line(pen, [at, at.add([22, 0])], colour, width || (dash ? 4 : 2), dash);
      else if (shades) shades.forEach((shade, i) => line(pen, [at.add([(20 * i) / shades.length, 0]), at.add([20, 0])], shade, 7));
      else mark(pen, at.add([11, 0]), { kind: key, colour }, theme.paper);
      write(pen, label, at.x + 30, at.y, theme.ink);
    }
    write(pen, options.credit, 10, next.y + ROW, theme.label, "10px");
    const download = `${title.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-") || "map"}.png`;
    Object.assign(document.createElement("a"), { href: canvas.toDataURL("image/png"), download }).click();
  };
})();
