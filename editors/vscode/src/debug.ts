// Steps through a run with `pincer dap`. A confirmed alarm's run needs no launch.json.
import * as vscode from "vscode";

import { findBinary } from "./binary";
import type { Launch } from "./protocol";

const TYPE = "pincer";

export function registerDebugger(extension: vscode.Uri): vscode.Disposable {
  return vscode.debug.registerDebugAdapterDescriptorFactory(TYPE, {
    async createDebugAdapterDescriptor({ configuration, workspaceFolder }) {
      const cwd = (configuration as Partial<Launch>).cwd ?? workspaceFolder?.uri.fsPath;
      return new vscode.DebugAdapterExecutable(await findBinary(extension), ["dap"], cwd ? { cwd } : {});
    },
  });
}

export async function debugRun(launch: Launch): Promise<void> {
  const program = vscode.Uri.file(launch.program);
  // The adapter reads from the disk, and a C program may also be made of headers and of linked files.
  const documents = vscode.workspace.textDocuments.filter(({ isUntitled }) => !isUntitled);
  const isProgram = ({ uri }: vscode.TextDocument) => uri.fsPath === program.fsPath;
  const isC = ({ languageId, fileName }: vscode.TextDocument) => languageId === "c" || fileName.endsWith(".h");
  const parts = documents.filter(documents.filter(isProgram).some(isC) ? isC : isProgram);
  await Promise.all(parts.filter(({ isDirty }) => isDirty).map((document) => document.save()));
  const configuration = { type: TYPE, request: "launch", name: "Pincer: the failing run", ...launch };
  const hasStarted = await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(program), configuration);
  // By itself, VS Code shows the variables only for the first run.
  if (hasStarted) await vscode.commands.executeCommand("workbench.debug.action.focusVariablesView");
}
