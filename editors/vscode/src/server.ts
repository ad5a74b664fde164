// The life of the language client, and what the rest of the extension asks of it.
import * as vscode from "vscode";
import { LanguageClient, State, type LanguageClientOptions, type StaticFeature } from "vscode-languageclient/node";

import { findBinary } from "./binary";
import type { Axes, Explanation, Launch, Plot, Status } from "./protocol";
import { userSettings } from "./settings";

// Not the old versions that a diff shows: their alarms would be listed twice.
const DOCUMENTS = ["while", "c"].flatMap((language) => ["file", "untitled"].map((scheme) => ({ language, scheme })));

// VS Code takes a header for C++. The server does not analyse it then, but compiles C files against its unsaved text.
const HEADERS = { language: "cpp", scheme: "file", pattern: "**/*.{h,H,inc,inl,def}" };

const EXTENSIONS: StaticFeature = {
  fillClientCapabilities(capabilities) {
    capabilities.experimental = { pincer: { explanation: true, status: true, debug: true, whileOnly: true } };
  },
  initialize: () => undefined,
  getState: () => ({ kind: "static" }),
  clear: () => undefined,
};

export function isAnalysed(document: vscode.TextDocument): boolean {
  return vscode.languages.match(DOCUMENTS, document) > 0;
}

export class Server {
  readonly log = vscode.window.createOutputChannel("Pincer");
  readonly explained = new vscode.EventEmitter<Explanation>();
  readonly launched = new vscode.EventEmitter<Launch>();
  /** A document has a new status, or the server has started or stopped. */
  readonly changed = new vscode.EventEmitter<void>();

  private client: LanguageClient | undefined;
  private readonly statuses = new Map<string, Status>();
  private restarting: Promise<void> | undefined;

  constructor(private readonly extension: vscode.Uri) {}

  get isDown(): boolean {
    return !this.restarting && (this.client?.state ?? State.Stopped) === State.Stopped;
  }

  status(document: vscode.TextDocument): Status | undefined {
    return this.statuses.get(document.uri.toString());
  }

  forget(document: vscode.TextDocument): void {
    this.statuses.delete(document.uri.toString());
  }

  /** Also the first start. Restarts wait for each other, so there is never a second server. */
  async restart(): Promise<void> {
    const restarting = (this.restarting ?? Promise.resolve())
      .then(() => this.stop())
      .then(() => this.start())
      .catch((error: unknown) => void this.reportFailure(error));
    this.restarting = restarting;
    await restarting;
    if (this.restarting === restarting) this.restarting = undefined;
    this.changed.fire();
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    // A server that has hung or never started cannot be asked to end; the client then kills it.
    await client?.dispose().catch(() => undefined);
  }

  async sendSettings(): Promise<void> {
    if (!this.client?.isRunning()) return;
    // The server then asks for each document's own, which may differ by folder.
    await this.client.sendNotification("workspace/didChangeConfiguration", { settings: { pincer: {} } });
  }

  async plot(editor: vscode.TextEditor, axes: Axes, token: vscode.CancellationToken): Promise<Plot | null> {
    if (!this.client?.isRunning()) return null;
    const converter = this.client.code2ProtocolConverter;
    const place = converter.asTextDocumentPositionParams(editor.document, editor.selection.active);
    return this.client.sendRequest<Plot | null>("pincer/plot", { ...place, ...axes }, token);
  }

  /** Runs one of the server's commands on what is under the cursor. */
  async execute(command: string, editor: vscode.TextEditor): Promise<void> {
    if (!this.client?.isRunning()) throw new Error('Pincer is not running. Try "Pincer: Restart Server".');
    const position = this.client.code2ProtocolConverter.asPosition(editor.selection.active);
    const target = { uri: editor.document.uri.toString(), position };
    await this.client.sendRequest("workspace/executeCommand", { command, arguments: [target] });
  }

  private async start(): Promise<void> {
    const command = await findBinary(this.extension);
    this.log.appendLine(`Starting ${command} lsp`);
    const options: LanguageClientOptions = {
      documentSelector: [...DOCUMENTS, HEADERS],
      outputChannel: this.log,
      middleware: {
        workspace: {
          // The library would push the defaults too, and an empty `cflags` would then override the project's flags.
          didChangeConfiguration: () => Promise.resolve(),
          configuration: ({ items }) =>
            items.map(({ scopeUri }) => userSettings(scopeUri ? vscode.Uri.parse(scopeUri) : undefined)),
        },
      },
    };
    const client = new LanguageClient("pincer", "Pincer", { command, args: ["lsp"] }, options);
    client.registerFeature(EXTENSIONS);
    client.onNotification("pincer/explanation", (explanation: Explanation) => this.explained.fire(explanation));
    client.onNotification("pincer/debug", (launch: Launch) => this.launched.fire(launch));
    client.onNotification("pincer/status", (status: Status) => {
      // The server may escape a URI in another way than VS Code does.
      this.statuses.set(vscode.Uri.parse(status.uri).toString(), status);
      this.changed.fire();
    });
    client.onDidChangeState(({ newState }) => {
      if (newState === State.Stopped) this.statuses.clear();
      this.changed.fire();
    });
    this.client = client;
    await client.start();
  }

  private async reportFailure(error: unknown): Promise<void> {
    const message = `Pincer cannot start. ${error instanceof Error ? error.message : String(error)}`;
    this.log.appendLine(message);
    const choice = await vscode.window.showErrorMessage(message, "Open Settings", "Try Again");
    if (choice === "Open Settings")
      await vscode.commands.executeCommand("workbench.action.openSettings", "pincer.path");
    if (choice === "Try Again") await this.restart();
  }
}
