// Writes docs/dashboard.png: the Review view, on the demo's project. It needs pngquant.

import { join } from "node:path";
import { spawnDashboard } from "../../support/dashboard.ts";
import { onMachinePath, REPOSITORY, Sandbox } from "../../support/sandbox.ts";
import { launchChromium } from "./chromium.ts";
import { runDemo } from "./morning.ts";

const box = new Sandbox();
try {
  await runDemo(box);
  await using dashboard = await spawnDashboard(box);
  await using browser = await launchChromium();
  const page = await browser.newPage({ viewport: { width: 1360, height: 900 }, deviceScaleFactor: 1.5 });
  await page.goto(dashboard.url.replace("/?", "/review?"));
  await page.locator(".line").first().waitFor();
  await page.screenshot({ path: box.path("full.png") });
  const output = join(REPOSITORY, "docs", "dashboard.png");
  const words = [
    onMachinePath("pngquant"),
    "--force",
    "--nofs",
    "--strip",
    "--output",
    output,
    "128",
    box.path("full.png"),
  ];
  const { code, stderr } = await box.start(words).ended;
  if (code !== 0) throw new Error(stderr);
} finally {
  await box.close();
}
