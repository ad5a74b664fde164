// What both views are built from. Strings only ever become text nodes.
import type { FromView } from "../protocol";

declare function acquireVsCodeApi(): { postMessage(message: unknown): void };

const extension = acquireVsCodeApi();

export function tell<Action>(message: FromView<Action>): void {
  extension.postMessage(message);
}

/** Calls `draw` with each content that the extension sends. */
export function listen(draw: (content: never) => void): void {
  window.addEventListener("message", (event) => draw(event.data as never));
  tell("ready");
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** The server quotes code between backticks. */
export function prose(text: string): (Node | string)[] {
  return text.split(/`([^`]*)`/).map((part, index) => (index % 2 === 1 ? element("code", "", part) : part));
}
