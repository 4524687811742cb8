// What lies under the pointer: one of today's stops, a junction with its people and its walk, or a street.
(() => {
  const NEAR_PIXELS = 7;

  function nearest(places, { x, y }, within) {
    let found = -1;
    for (let i = 0, best = within * within; i < places.length; i += 2) {
      const apart = (places[i] - x) ** 2 + (places[i + 1] - y) ** 2;
      if (apart < best) [found, best] = [i / 2, apart];
    }
    return found;
  }

  function nearestStreet({ points, starts }, { x, y }, within) {
    let found = -1;
    for (let street = 0, best = within; street + 1 < starts.length; street++) {
      for (let i = 2 * starts[street]; i + 2 < 2 * starts[street + 1]; i += 2) {
        if (Math.min(points[i], points[i + 2]) > x + best || Math.max(points[i], points[i + 2]) < x - best) continue;
        const ends = [L.point(points[i], points[i + 1]), L.point(points[i + 2], points[i + 3])];
        const apart = L.LineUtil.pointToSegmentDistance(L.point(x, y), ...ends);
        if (apart < best) [found, best] = [street, apart];
      }
    }
    return found;
  }

  function aboutJunction({ ends, nameOf, names, ids, people, scene }, node) {
    const streets = new Set();
    ends.forEach((end, i) => end === node && nameOf[i >> 1] >= 0 && streets.add(names[nameOf[i >> 1]]));
    const lines = [[...streets].sort().join(" & ") || `Junction ${ids[node]}`];
    if (people && scene.people.noun) {
      const amount = people.atJunctions[node];
      lines.push(`${amount.toLocaleString("en", { maximumFractionDigits: amount < 10 ? 2 : 0 })} ${scene.people.noun}`);
    }
    if (scene.walks) {
      const far = scene.walks.distances[scene.walks.nodes.indexOf(node)];
      const unit = scene.walks.inMetres ? "m" : far === 1 ? "block" : "blocks";
      lines.push(far === undefined ? "Beyond the walk" : far ? `${far} ${unit} from the route` : "On the route");
    }
    return lines;
  }

  function about(map, latLng) {
    const { streets } = map.kstep;
    if (!streets.points) return null;
    const [point, within] = [map.project(latLng, 0), NEAR_PIXELS / 2 ** map.getZoom()];
    for (const spots of streets.scene.spots) {
      spots.places ||= spots.at.flatMap((at) => Object.values(map.project(at, 0)));
      const spot = nearest(spots.places, point, within / 2);
      if (spot >= 0) return [spots.names[spot] || "Unnamed stop", "One of today's stops"];
    }
    const node = nearest(streets.nodes, point, Math.min(within, streets.block / 3));
    if (node >= 0) return aboutJunction(streets, node);
    const street = nearestStreet(streets, point, within);
    const name = street >= 0 && streets.names.length && (streets.names[streets.nameOf[street]] || "Unnamed street");
    const line = streets.today && streets.today.names[nearestStreet(streets.today, point, within)];
    return [name, line && `Today's line ${line}`];
  }

  // The junction nearest to a place, or the place itself while the streets are loading.
  kstep.snap = (map, latLng) => {
    const { nodes } = map.kstep.streets;
    const node = nodes ? nearest(nodes, map.project(latLng, 0), Infinity) : -1;
    return node < 0 ? latLng : map.unproject([nodes[2 * node], nodes[2 * node + 1]], 0);
  };

  // The first other junction in a direction, at least some blocks away.
  kstep.nextJunction = (map, from, direction, blocks = 1) => {
    const step = L.point(direction).multiplyBy(map.kstep.streets.block / 2);
    let to = from;
    for (let steps = 2 * blocks - 1; steps < 40 && to.equals(from, 1e-5); steps++) {
      to = kstep.snap(map, map.unproject(map.project(from, 0).add(step.multiplyBy(steps)), 0));
    }
    return to;
  };

  kstep.nearest = nearest;

  // A click tells the same as hovering, for screens without a pointer.
  kstep.addHover = (map) => {
    const tip = L.tooltip({ direction: "top", offset: [0, -8], className: "kstep-tip", opacity: 1 });
    let frame;
    const hide = () => {
      cancelAnimationFrame(frame);
      tip.remove();
    };
    map.on("mousemove click", ({ latlng, originalEvent }) => {
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(() => {
        const { target } = originalEvent;
        if (!latlng || target.closest(".leaflet-marker-icon, .leaflet-control")) return hide();
        const lines = [...(about(map, latlng) || []), ...kstep.aboutPlan(map, latlng), target.dataset.tip].filter(Boolean);
        if (!lines.length) return hide();
        const content = kstep.element("div");
        lines.forEach((line, i) => kstep.element(i ? "div" : "strong", "", line, content));
        tip.setLatLng(latlng).setContent(content).addTo(map);
      });
    });
    map.on("mouseout movestart", hide);
  };
})();
