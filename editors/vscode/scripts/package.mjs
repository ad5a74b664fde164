// Packs pincer.vsix for this platform, with the binary in $PINCER or else a fresh release build.
import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, mkdirSync, rmSync } from "node:fs";
import path from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";

const extension = path.dirname(path.dirname(fileURLToPath(import.meta.url)));
const repository = path.resolve(extension, "../..");

function buildServer() {
  const flags = ["build", "--release", "--locked", "--package=pincer", "--message-format=json-render-diagnostics"];
  const output = execFileSync("cargo", flags, {
    cwd: repository,
    stdio: ["ignore", "pipe", "inherit"],
    maxBuffer: 1 << 28,
  });
  const messages = output
    .toString()
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  return messages.findLast((message) => message.executable).executable;
}

const server = process.env.PINCER ? path.resolve(process.env.INIT_CWD ?? ".", process.env.PINCER) : buildServer();
process.chdir(extension);
for (const folder of ["bin", "dist"]) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
}
const bundled = process.platform === "win32" ? "bin/pincer.exe" : "bin/pincer";
copyFileSync(server, bundled);
chmodSync(bundled, 0o755);
copyFileSync(path.join(repository, "LICENSE"), "LICENSE");

const bundle = { absWorkingDir: extension, bundle: true, minify: true, target: "es2022", outdir: "dist" };
await build({ ...bundle, entryPoints: ["src/extension.ts"], platform: "node", external: ["vscode"] });
await build({ ...bundle, entryPoints: ["src/webview/explanation.ts", "src/webview/plot.ts"] });

await createVSIX({
  packagePath: "pincer.vsix",
  target: `${process.platform}-${process.arch}`,
  dependencies: false,
  allowMissingRepository: true,
});
