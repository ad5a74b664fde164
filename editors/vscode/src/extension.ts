// Wires the server, the views and the commands together.
import * as vscode from "vscode";

import { debugRun, registerDebugger } from "./debug";
import { ExplanationView } from "./explanationView";
import { markConfirmedAlarms } from "./gutter";
import { PlotView } from "./plotView";
import { Server } from "./server";
import { pickDomains } from "./settings";
import { showStatusBar } from "./statusBar";

let running: Server | undefined;

export async function activate({ extensionUri, subscriptions }: vscode.ExtensionContext): Promise<void> {
  const server = (running = new Server(extensionUri));
  const started = server.restart();
  const explanation = new ExplanationView(extensionUri);
  const plot = new PlotView(extensionUri, server);

  const atCursor = (command: string) => async () => {
    const editor = vscode.window.activeTextEditor;
    if (editor) await server.execute(command, editor);
  };
  const commands = {
    "pincer.explainAtCursor": atCursor("pincer.explain"),
    "pincer.replayAtCursor": atCursor("pincer.replay"),
    "pincer.debugAtCursor": atCursor("pincer.debug"),
    "pincer.showPlot": () => plot.reveal(),
    "pincer.pickDomains": () => {
      const document = vscode.window.activeTextEditor?.document;
      const configured = vscode.workspace.getConfiguration("pincer").get("domains", "auto");
      pickDomains((document && server.status(document)?.domains) ?? configured);
    },
    "pincer.restart": () => server.restart(),
    "pincer.showLog": () => server.log.show(true),
  };

  subscriptions.push(
    ...Object.entries(commands).map(([name, run]) => vscode.commands.registerCommand(name, run)),
    server.log,
    showStatusBar(server),
    markConfirmedAlarms(extensionUri),
    explanation.register(),
    plot.register(),
    server.explained.event((received) => explanation.show(received)),
    registerDebugger(extensionUri),
    server.launched.event(debugRun),
    server.changed.event(() => plot.refresh()),
    vscode.window.onDidChangeActiveTextEditor(() => plot.refresh()),
    vscode.window.onDidChangeTextEditorSelection(() => plot.refresh()),
    vscode.workspace.onDidChangeTextDocument((event) => explanation.noteEdit(event)),
    vscode.workspace.onDidCloseTextDocument((document) => server.forget(document)),
    vscode.workspace.onDidChangeConfiguration(async (event) => {
      if (event.affectsConfiguration("pincer.path")) await server.restart();
      else if (event.affectsConfiguration("pincer")) await server.sendSettings();
    }),
  );
  await started;
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
