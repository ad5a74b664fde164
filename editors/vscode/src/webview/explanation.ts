// The page of the explanation view.
import type { ExplanationContent, GoTo, Step } from "../protocol";
import { element, listen, prose, tell } from "./page";

/** Deeper steps are indented no further, or a recursion would leave no room for its text. */
const MAX_INDENT = 6;

function link(className: string, { uri, range }: GoTo, ...children: (Node | string)[]): HTMLElement {
  const button = element("button", className, ...children);
  button.addEventListener("click", () => tell<GoTo>({ uri, range }));
  return button;
}

function paragraph(text: string): HTMLElement {
  return element("p", "", ...prose(text));
}

/** `7`, or in a linked file `list.c:7`. */
function placeOf({ uri, range }: Step): string {
  const file = uri === undefined ? "" : `${decodeURIComponent(uri.slice(uri.lastIndexOf("/") + 1))}:`;
  return `${file}${range.start.line + 1}`;
}

function section(heading: string, steps: Step[]): HTMLElement[] {
  const width = steps.reduce((widest, step) => Math.max(widest, placeOf(step).length), 0);
  const rows = steps.map((step) => {
    const line = element("span", "line", placeOf(step));
    line.style.width = `${width}ch`;
    const words = element("span", "", ...prose(step.text));
    words.style.marginLeft = `${Math.min(step.depth, MAX_INDENT)}em`;
    const row = link("step", step, line, words);
    row.title = `Go to ${step.uri === undefined ? "line " : ""}${placeOf(step)}`;
    return row;
  });
  return rows.length > 0 ? [element("h2", "", heading), ...rows] : [];
}

listen((content: ExplanationContent) => {
  if (!content) {
    const hint =
      'Choose "Explain this alarm" in the quick fixes of an alarm or of dead code, and the reasons appear here.';
    document.body.replaceChildren(element("p", "quiet", hint));
    return;
  }
  const { title, verdict, range, summary, replay, heading, steps, callStack, notes } = content.explanation;
  const place = link("place", { range }, `${content.fileName}:${range.start.line + 1}`);
  document.body.replaceChildren(
    ...(content.isStale ? [element("p", "stale", "The text has changed since this was explained.")] : []),
    element("h1", verdict, ...prose(title), place),
    ...summary.map(paragraph),
    ...(replay ? [element("p", "command", element("code", "", replay))] : []),
    ...section(heading, steps),
    ...section("Call stack", callStack),
    ...notes.map(paragraph),
  );
  window.scrollTo(0, 0);
});
