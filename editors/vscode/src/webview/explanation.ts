// The page of the explanation view.
import type { ExplanationContent, GoTo, Range, Step } from "../protocol";
import { element, listen, prose, tell } from "./page";

/** Deeper steps are indented no further, or a recursion would leave no room for its text. */
const MAX_INDENT = 6;

function link(className: string, range: Range, ...children: (Node | string)[]): HTMLElement {
  const button = element("button", className, ...children);
  button.addEventListener("click", () => tell<GoTo>({ range }));
  return button;
}

function render({ kind, text, depth, range }: Step, lineDigits: number): HTMLElement {
  if (kind === "heading") return element("h2", "", ...prose(text.replace(/:$/, "")));
  if (kind === "command") return element("p", "command", element("code", "", text));
  if (!range) return element("p", "", ...prose(text));
  const line = element("span", "line", String(range.start.line + 1));
  line.style.width = `${lineDigits}ch`;
  const words = element("span", "", ...prose(text));
  words.style.marginLeft = `${Math.min(depth, MAX_INDENT)}em`;
  const step = link("step", range, line, words);
  step.title = `Go to line ${range.start.line + 1}`;
  return step;
}

listen((content: ExplanationContent) => {
  if (!content) {
    const hint =
      'Choose "Explain this alarm" in the quick fixes of an alarm or of dead code, and the reasons appear here.';
    document.body.replaceChildren(element("p", "quiet", hint));
    return;
  }
  const { title, verdict, range, steps } = content.explanation;
  const place = link("place", range, `${content.fileName}:${range.start.line + 1}`);
  const lastLine = steps.reduce((last, step) => Math.max(last, step.range?.start.line ?? 0), 0) + 1;
  document.body.replaceChildren(
    ...(content.isStale ? [element("p", "stale", "The text has changed since this was explained.")] : []),
    element("h1", verdict, ...prose(title), place),
    ...steps.map((step) => render(step, String(lastLine).length)),
  );
  window.scrollTo(0, 0);
});
