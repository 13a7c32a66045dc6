import fs from "node:fs";
import { onMachinePath } from "../../support/sandbox.ts";

/** Debian's Chromium, in which no name but the loopback address resolves. */
export async function launchChromium() {
  const { chromium } = await loadPlaywright();
  return chromium.launch({
    executablePath: onMachinePath("chromium"),
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
}

/**
 * While it loads, Playwright looks under /proc for signs of WSL. Deno refuses that to a process without all
 * permissions, and throws where Node answers false. It gets Node's answer, so the tests need no more permissions.
 */
async function loadPlaywright() {
  const { existsSync } = fs;
  fs.existsSync = (path) => !String(path).startsWith("/proc/") && existsSync(path);
  try {
    return await import("playwright-core");
  } finally {
    fs.existsSync = existsSync;
  }
}
