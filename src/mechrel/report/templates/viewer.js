// Draws the scene of report/scene.py. Without WebGL the viewer stays hidden, and the still pictures serve.
(function () {
  "use strict";
  const element = (id) => document.getElementById(id);
  if (!document.createElement("canvas").getContext("webgl")) return;

  const scene = JSON.parse(element("scene-data").textContent);
  const unpacked = (Kind, text) => new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
  const points = scene.points.map((text) => unpacked(Float32Array, text));
  const movement = scene.movement && scene.movement.map((text) => unpacked(Float32Array, text));
  const corners = scene.triangles.map((text) => unpacked(Uint32Array, text));
  const faceOf = unpacked(Uint16Array, scene.face_of);
  const PALETTE = ["#8dd3c7", "#ffed6f", "#bebada", "#fb8072", "#80b1d3", "#fdb462", "#b3de69", "#fccde5", "#bc80bd"];
  const STYLES = { place: "#d0021b", load: "#d9730d", support: "#1a202c", region: "#1f5f9e" };
  // plotly reads a few HTML tags in its labels, and a study's names must stay text.
  const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
  const rounded = (value) => String(Number(value.toPrecision(4)));
  const chosenField = () => scene.fields[element("field").selectedIndex];
  const picked = new Set();
  let shown = [];

  function valuesOf(field) {
    const span = field.high - field.low;
    field.values = field.values || Float32Array.from(unpacked(Uint16Array, field.levels), (n) => field.low + (span * n) / 65535);
    return field.values;
  }

  function surface() {
    const field = chosenField();
    const factor = movement && element("deformed").checked ? scene.magnification : 0;
    const [x, y, z] = points.map((own, axis) => (factor ? own.map((at, n) => at + factor * movement[axis][n]) : own));
    const limit = scene.high[0] - Number(element("cut").value) * (scene.high[0] - scene.low[0]);
    shown = [...faceOf.keys()].filter((n) => corners.some((own) => points[0][own[n]] <= limit));
    const [i, j, k] = corners.map((own) => Uint32Array.from(shown, (n) => own[n]));
    const lighting = { ambient: 0.7, diffuse: 0.45, specular: 0, fresnel: 0, facenormalsepsilon: 0 };
    const trace = { type: "mesh3d", x, y, z, i, j, k, flatshading: true, lighting, hoverinfo: "none" };
    if (!field) {
      const colours = scene.faces.map((_, n) => (n ? PALETTE[n % PALETTE.length] : "#d5d9df"));
      const colorscale = colours.flatMap((colour, n) => [[n / colours.length, colour], [(n + 1) / colours.length, colour]]);
      const intensity = Float32Array.from(shown, (n) => faceOf[n] + 0.5);
      return { ...trace, intensity, intensitymode: "cell", colorscale, cmin: 0, cmax: colours.length, showscale: false };
    }
    const title = { text: plain(field.is_logarithm ? `log10 of ${field.title}` : field.title), side: "right" };
    const slack = Math.max(5e-4 * Math.abs(field.high) - (field.high - field.low), 1e-30);
    const range = { cmin: field.low - slack, cmax: field.high + slack, reversescale: field.is_reversed };
    return { ...trace, ...range, intensity: valuesOf(field), colorscale: "Viridis", colorbar: { title, len: 0.7, thickness: 14 } };
  }

  function marks(mark) {
    const along = (rows) => Object.fromEntries(["x", "y", "z"].map((name, axis) => [name, rows.map((row) => row && row[axis])]));
    const colour = STYLES[mark.kind];
    const common = { type: "scatter3d", name: plain(mark.name), legendgroup: mark.kind + mark.name, meta: mark.name, hoverinfo: "none" };
    const marker = { color: colour, size: mark.kind === "place" ? 7 : 2.5, symbol: mark.kind === "support" ? "square" : "circle" };
    const traces = [{ ...common, ...along(mark.points), mode: "markers", marker }];
    if (mark.tails) {
      const rows = mark.points.flatMap((point, n) => [mark.tails[n], point, null]);
      traces.push({ ...common, ...along(rows), mode: "lines", line: { color: colour, width: 3 }, showlegend: false });
    }
    return traces;
  }

  function draw() {
    const isShown = { place: element("places").checked, region: !chosenField() };
    const visible = scene.marks.filter((mark) => isShown[mark.kind] ?? element("loads").checked);
    const axis = (name) => ({ title: { text: plain(`${name}, ${scene.unit}`) }, showspikes: false, showbackground: false, nticks: 5, tickangle: 0 });
    const layout = {
      margin: { l: 0, r: 0, t: 0, b: 0 },
      uirevision: "kept",
      legend: { x: 0, y: 1, bgcolor: "rgba(255, 255, 255, 0.7)" },
      showlegend: visible.length > 0 && visible.length < 16,
      scene: {
        aspectmode: "data",
        dragmode: scene.is_flat ? "pan" : "orbit",
        camera: { eye: scene.eye, up: scene.up },
        xaxis: axis("x"),
        yaxis: axis("y"),
        zaxis: { ...axis("z"), visible: !scene.is_flat },
      },
    };
    const options = { displaylogo: false, responsive: true, modeBarButtons: [["orbitRotation", "pan3d", "zoom3d", "resetCameraLastSave3d"]] };
    return Plotly.react("view", [surface(), ...visible.flatMap(marks)], layout, options);
  }

  function nameAt(point) {
    return point.curveNumber ? point.data.meta : chosenField() ? "" : scene.faces[faceOf[shown[point.pointNumber]]];
  }

  function probe(event) {
    const point = event.points[0];
    const field = chosenField();
    if (point.curveNumber || !field) {
      element("probe").textContent = nameAt(point);
      return;
    }
    const level = valuesOf(field)[point.pointNumber];
    const place = points.slice(0, scene.is_flat ? 2 : 3).map((own) => rounded(own[point.pointNumber]));
    element("probe").textContent = `${field.title}: ${rounded(field.is_logarithm ? 10 ** level : level)} at (${place.join(", ")})`;
  }

  function pick(event) {
    probe(event);
    const name = chosenField() ? "" : nameAt(event.points[0]);
    if (name) picked.add(name);
    element("picked").textContent = picked.size ? `Picked: [${[...picked].join(", ")}]` : "";
  }

  for (const title of [...scene.fields.map((field) => field.title), "Regions"]) element("field").add(new Option(title));
  element("magnified").textContent = movement ? `deformed, ${rounded(scene.magnification)} times` : "";
  const has = (...kinds) => scene.marks.some((mark) => kinds.includes(mark.kind));
  const useful = { places: has("place"), loads: has("load", "support"), deformed: movement, cut: !scene.is_flat };
  for (const [id, isUseful] of Object.entries(useful)) element(id).parentElement.hidden = !isUseful;
  element("viewer").addEventListener("change", draw);
  element("viewer").hidden = false;
  draw().then((plot) => {
    plot.on("plotly_hover", probe);
    plot.on("plotly_click", pick);
    element("viewer").dataset.ready = "yes";
  });
})();
