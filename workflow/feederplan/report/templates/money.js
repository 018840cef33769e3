// The monthly bill and the cash flows. The first case is "before".

function drawMoney(shown) {
  if (!shown.money) return [];
  const bills = [...new Set([DATA.cases[0], shown])].map(({ money }, place) => ({
    type: "bar",
    name: place ? "After" : "Before",
    x: money.months,
    y: money.bills,
    marker: { color: place ? BLUE : PALE },
  }));
  const { cash, residual } = shown.money;
  const years = cash.map((_, year) => year);
  const total = cash.map((_, year) => cash.slice(0, year + 1).reduce((sum, amount) => sum + amount, 0));
  const flows = [
    { type: "bar", name: "The year's cash", x: years, y: cash, marker: { color: PALE } },
    line("Cumulative", years, total, BLUE),
    line("With the residual value", years.slice(-1), [total.at(-1) + residual], INK, { marker: { symbol: "diamond", size: 9, color: INK } }),
  ];
  const amounts = (title) => axis(`${title} (${CURRENCY})`, { hoverformat: ",.0f" });
  return [
    plot("bills", 300, bills, {
      xaxis: axis("", { type: "category", nticks: 13 }),
      yaxis: amounts("Monthly bill"),
      barmode: "group",
      showlegend: true,
      hovermode: "x unified",
    }),
    plot("cash", 320, flows, { xaxis: axis("Year", { zeroline: false }), yaxis: amounts("Cash, undiscounted"), hovermode: "x unified" }),
  ];
}
