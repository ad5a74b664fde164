// The page of the plot view.
import type { Axes, IntSet, Line, Plot, PlotContent } from "../protocol";
import { drawChart } from "./chart";
import { element, listen, tell } from "./page";

const MIN_CHART_PX = 150;
const LINE_CHART_PX = 80;

let shown: PlotContent = "";

function describe(name: string, { min, max, modulus, residue }: IntSet): string {
  if (modulus === "0") return `${name} = ${residue}`;
  const range =
    min === null && max === null ? "" : `${min === null ? "(-∞" : `[${min}`}, ${max === null ? "+∞)" : `${max}]`}`;
  const stride = modulus === "1" ? "" : `${residue === "0" ? "" : `${residue} + `}${modulus}ℤ`;
  const operand = range && residue !== "0" ? `(${stride})` : stride;
  return `${name} ∈ ${[range, operand].filter(Boolean).join(" ∩ ") || "ℤ"}`;
}

function chooser(plot: Plot, x: string, y: string, side: "x" | "y"): HTMLElement {
  const select = element("select", "", ...plot.variables.map((name) => new Option(name, name)));
  select.id = `axis-${side}`;
  select.value = { x, y }[side];
  select.addEventListener("change", () => {
    // Choosing the other axis's variable swaps the two.
    const isSwap = select.value === (side === "x" ? y : x);
    tell<Axes>(isSwap ? { x: y, y: x } : { x, y, [side]: select.value });
  });
  select.title = side === "x" ? "The variable across" : "The variable upward";
  return element("label", "", side === "x" ? "→ " : "↑ ", select);
}

function occurrence(found: unknown[]): HTMLElement {
  return element("span", "", found.length > 0 ? "certainly occurs" : "certainly occurs: nothing found");
}

function legend(facts: string[], occurs: HTMLElement): HTMLElement {
  const listed = facts.flatMap((fact, index) => [index === 0 ? "may occur: " : ", ", element("code", "", fact)]);
  return element(
    "div",
    "legend",
    element("span", "swatch outline"),
    element("span", "", ...listed),
    element("span", "swatch filled"),
    occurs,
  );
}

/** One variable is a plot against 0, whose upward axis has no name. */
function drawLine(header: HTMLElement, { name, over, occurs }: Line): void {
  const y = { min: "0", max: "0", modulus: "0", residue: "0" };
  const key = legend([describe(name, over)], occurrence(occurs));
  document.body.replaceChildren(header, key);
  const [outline, boxes] = [{ x: over, y, constraints: [], relations: [] }, occurs.map((x) => ({ x, y }))];
  key.before(drawChart({ x: name }, outline, boxes, [Math.max(header.clientWidth, MIN_CHART_PX), LINE_CHART_PX]));
}

function draw(): void {
  const { body } = document;
  if (typeof shown === "string") {
    body.replaceChildren(element("p", "quiet", shown));
    return;
  }
  const { x, y, over, boxes } = shown;
  // A label that the file does not have comes with an empty range.
  const isWritten = shown.range.end.character > shown.range.start.character;
  const place = element(
    "span",
    "label",
    element("b", "", isWritten ? shown.label : ""),
    ` line ${shown.range.start.line + 1}`,
  );
  if (shown.line) {
    drawLine(element("div", "axes", place), shown.line);
    return;
  }
  if (x === null || y === null || x === y || !over) {
    const reason = shown.reachable ? "No variable is in scope here." : "No run gets here.";
    body.replaceChildren(element("div", "axes", place), element("p", "quiet", reason));
    return;
  }
  const focused = document.activeElement?.id;
  const header = element("div", "axes", place, chooser(shown, x, y, "x"), chooser(shown, x, y, "y"));
  const occurs = occurrence(boxes);
  const key = legend([describe(x, over.x), describe(y, over.y), ...over.relations], occurs);
  body.replaceChildren(header, key);

  // The chart takes the room that the rest leaves, and is never taller than wide.
  const width = Math.max(header.clientWidth, MIN_CHART_PX);
  const height = () => Math.max(Math.min(window.innerHeight - body.offsetHeight - 4, width), MIN_CHART_PX);
  let chart = drawChart({ x, y }, over, boxes, [width, height()]);
  if (chart.querySelector(".sparse")?.getAttribute("d")) {
    occurs.append(" (where pale, at a stride)");
    chart = drawChart({ x, y }, over, boxes, [width, height()]);
  }
  key.before(chart);
  if (focused) document.getElementById(focused)?.focus();
}

window.addEventListener("resize", draw);
listen((content: PlotContent) => {
  // Drawing the same again would close an open list of variables.
  if (JSON.stringify(content) === JSON.stringify(shown)) return;
  shown = content;
  draw();
});
