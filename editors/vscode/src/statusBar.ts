// The counts for the active file. A click opens the domain picker.
import * as vscode from "vscode";

import type { Status } from "./protocol";
import { isAnalysed, type Server } from "./server";

export function showStatusBar(server: Server): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("pincer.status", vscode.StatusBarAlignment.Left);
  item.name = "Pincer";

  const update = () => {
    const document = vscode.window.activeTextEditor?.document;
    if (!document || !isAnalysed(document)) {
      item.hide();
      return;
    }
    const status = server.status(document);
    const hasFailed = server.isDown || status?.state === "failed";
    item.backgroundColor = hasFailed ? new vscode.ThemeColor("statusBarItem.errorBackground") : undefined;
    if (server.isDown) {
      [item.text, item.tooltip, item.command] = ["Pincer: stopped", "Restart the server", "pincer.restart"];
    } else if (hasFailed) {
      [item.text, item.tooltip, item.command] = ["Pincer: not analysed", "Show the log", "pincer.showLog"];
    } else {
      item.text = status ? summary(status) : "Pincer $(loading~spin)";
      item.tooltip = status && details(status);
      item.command = "pincer.pickDomains";
    }
    item.show();
  };
  update();
  return vscode.Disposable.from(item, server.changed.event(update), vscode.window.onDidChangeActiveTextEditor(update));
}

function summary(status: Status): string {
  const counts = (["confirmed", "possible", "proved", "dead"] as const).filter((name) => status[name] > 0);
  const parts = counts.map((name) => `${status[name]} ${name}`);
  if (status.errors > 0) parts.unshift(status.errors === 1 ? "1 error" : `${status.errors} errors`);
  const busy = status.state === "analysing" ? " $(loading~spin)" : "";
  const noted = status.notes ? " $(info)" : "";
  return `Pincer (${status.domains}): ${parts.join(", ") || "no alarms"}${noted}${busy}`;
}

function details(status: Status): string {
  return [
    `Confirmed by a failing run: ${status.confirmed}`,
    `Possible: ${status.possible}`,
    `Proved: ${status.proved}`,
    `Unreachable: ${status.unreachable}`,
    `Suppressed or hidden: ${status.hidden}`,
    `Dead regions: ${status.dead}`,
    "",
    ...(status.notes ?? []).map((note) => `This file is ${note}.\n`),
    "Click to choose the abstract domains",
  ].join("\n");
}
