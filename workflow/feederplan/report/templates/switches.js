// The case and day switches. The body's data-shown says what has been drawn.

const caseSwitch = document.getElementById("case");
const daySwitch = document.getElementById("day");

function showCase(shown) {
  for (const block of document.querySelectorAll("[data-case]")) block.hidden = block.dataset.case !== shown.name;
  for (const row of document.querySelectorAll("[data-row]")) row.classList.toggle("selected", row.dataset.row === shown.name);
  return [...drawPathway(), ...drawOutages(), drawGridAfter(), drawMap(shown), drawYear(shown), ...drawHours(shown), ...drawMoney(shown), drawConvergence(shown)];
}

function showDay(shown, day) {
  for (const label of document.querySelectorAll(".selection")) {
    label.textContent = `${shown.name}, ${daySwitch.selectedOptions[0].textContent}.`;
  }
  const typical = DATA.inputs.map((input) => drawTypicalDays(input, day));
  return [drawVoltage(shown, day), drawDispatch(shown, day), ...typical];
}

async function show(caseChanged) {
  const shown = DATA.cases[caseSwitch.selectedIndex];
  const day = daySwitch.selectedIndex;
  await Promise.all([...(caseChanged ? showCase(shown) : []), ...showDay(shown, day)]);
  document.body.dataset.shown = `${shown.name} ${day}`;
}

caseSwitch.addEventListener("change", () => show(true));
daySwitch.addEventListener("change", () => show(false));
addEventListener("resize", () => [drawPathway(), drawOutages(), drawGrids(), drawMap(DATA.cases[caseSwitch.selectedIndex])]);
Promise.all([drawCosts(), drawGrid("grid-before", GRID.cases[0])]).then(() => show(true));
