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
  // The adapter reads the file from the disk.
  await vscode.workspace.save(program);
  const configuration = { type: TYPE, request: "launch", name: "Pincer: the failing run", ...launch };
  await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(program), configuration);
}
