// The feeder on its own coordinates, before and after. Each marker has a cell to itself, and is no larger than that.

const GRID = DATA.map;
const colourSwitch = document.getElementById("colour");

function gridLines(pairs) {
  return [0, 1].map((axis) => pairs.flatMap(([one, other]) => [GRID.cells[one][axis], GRID.cells[other][axis], null]));
}

function gridMarkers(kinds, markers, size) {
  return kinds.map(({ technology, label, colour, symbol, unit }) => {
    const own = markers.filter((marker) => marker.technology === technology);
    return {
      type: "scatter",
      mode: "markers",
      name: plain(label),
      x: own.map(({ cell }) => cell[0]),
      y: own.map(({ cell }) => cell[1]),
      marker: { symbol, color: colour, size, line: { color: INK, width: 0.5 } },
      hovertext: own.map(({ node, size }) => `${plain(label)}: ${rounded(size)} ${unit}<br>${aboutBus(node)}`),
      hoverinfo: "text",
    };
  });
}

function drawGrid(id, view, scale = colourSwitch.value) {
  const { parent, outside, values, kinds, markers, measures, branches = [] } = view;
  const { title, low, high, colours } = GRID.scales[scale];
  const shown = values[scale];
  const cells = [...GRID.cells, ...[...GRID.cases, view].flatMap((one) => one.markers.map(({ cell }) => cell))];
  const [across, up] = [0, 1].map((axis) => {
    const places = cells.map((cell) => cell[axis]);
    return [places.reduce((a, b) => Math.min(a, b)) - 1, places.reduce((a, b) => Math.max(a, b)) + 1];
  });
  const width = document.getElementById(id).clientWidth;
  const cellPx = Math.min(width / (across[1] - across[0]), 640 / (up[1] - up[0]));
  // Room for the longest legend, so that both maps keep one scale whatever each shows. Two entries are of branches.
  const entries = 2 + branches.length + Math.max(...GRID.cases.map((one) => one.kinds.length));
  const entryPx = Math.max(140, ...GRID.cases.flatMap((one) => one.kinds.map(({ label }) => 50 + 7.5 * label.length)));
  const legendPx = 20 + 19 * Math.ceil(entries / Math.max(1, Math.floor(width / entryPx)));
  const size = Math.min(0.83 * cellPx, 14);
  const changed = (name, dash, wanted) => {
    const pairs = measures.filter(([technology]) => (technology === "open") === wanted).map(([, ...ends]) => ends);
    return line(name, ...gridLines(pairs), GRID.colour, { style: { width: 4, dash }, hoverinfo: "skip" });
  };
  const buses = {
    type: "scatter",
    mode: "markers",
    meta: "buses",
    x: GRID.cells.map(([x]) => x),
    y: GRID.cells.map(([, y]) => y),
    marker: {
      color: [INK, ...shown.slice(1)],
      cmin: low,
      cmax: high,
      colorscale: colours.map((colour, step) => [step / (colours.length - 1), colour]),
      colorbar: { orientation: "h", y: 0, yanchor: "top", thickness: 10, len: 0.9, outlinewidth: 0 },
      symbol: NODES.map((node) => (node ? "circle" : "diamond")),
      size,
      line: { color: outside.map((broken) => (broken ? RED : INK)), width: outside.map((broken) => size * (broken ? 0.2 : 0.05)) },
    },
    hovertext: NODES.map((node) => `${aboutBus(node)}<br>${title}: ${shown[node] === null ? "–" : inFourDigits(shown[node])}`),
    hoverinfo: "text",
    showlegend: false,
  };
  const look = { style: { width: 1 }, hoverinfo: "skip", showlegend: false };
  const wires = line("", ...gridLines(NODES.slice(1).map((node) => [parent[node], node])), GREY, look);
  const traces = [wires, changed("Grid measure", "solid", false), changed("Newly open", "dot", true), ...branches, buses, ...gridMarkers(kinds, markers, size)];
  return plot(id, cellPx * (up[1] - up[0]) + legendPx + 54, traces, {
    margin: { l: 0, r: 0, t: legendPx, b: 54, autoexpand: false },
    xaxis: { visible: false, range: across },
    yaxis: { visible: false, range: up, scaleanchor: "x" },
    hovermode: "closest",
  });
}

const drawGridAfter = () => drawGrid("grid-after", GRID.cases[document.getElementById("case").selectedIndex]);
const drawGrids = () => [drawGrid("grid-before", GRID.cases[0]), drawGridAfter()];
colourSwitch.addEventListener("change", drawGrids);
