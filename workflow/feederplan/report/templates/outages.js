// A case's outages: the map of the hours without supply, and how long its islands last.

function drawOutageMap(shown) {
  const marked = (name, pairs, colour, style) => line(name, ...gridLines(pairs), colour, { style, hoverinfo: "skip" });
  const branches = [
    marked("Tie", shown.outages.ties, INK, { width: 1.5, dash: "dash" }),
    marked("Back-feed limited", shown.outages.limited, RED, { width: 4 }),
  ];
  return drawGrid("outage-map", { ...shown, outside: NODES.map(() => 0), branches }, "saidi");
}

function drawSurvival(islands) {
  if (!document.getElementById("survival")) return null;
  const traces = islands.map(({ name, colour, percent }) => line(plain(name), percent.map((_, hour) => hour + 1), percent, colour));
  return plot("survival", 280, traces, {
    xaxis: axis("Hours with the grid down", { dtick: 12, rangemode: "tozero" }),
    yaxis: axis("Chance of lasting (%)", { range: [-2, 102] }),
    showlegend: true,
  });
}

function drawOutages() {
  const shown = shownOnMap();
  return shown.outages ? [drawOutageMap(shown), drawSurvival(shown.outages.islands)] : [];
}
