// Writes docs/dashboard.png: the demo's project, once something of each kind waits in it. It needs pngquant.

import { join } from "node:path";
import { spawnDashboard } from "../../support/dashboard.ts";
import { onMachinePath, REPOSITORY, Sandbox } from "../../support/sandbox.ts";
import { launchChromium } from "./chromium.ts";
import { addTrouble, runDemo } from "./morning.ts";

const box = new Sandbox();
try {
  await runDemo(box);
  await addTrouble(box);
  await using dashboard = await spawnDashboard(box);
  await using browser = await launchChromium();
  const page = await browser.newPage({ viewport: { width: 1200, height: 840 }, deviceScaleFactor: 1.5 });
  await page.goto(dashboard.url);
  for (const text of ["Finished in 24 h", "Add a --shout option", "bc is not installed"]) {
    await page.getByText(text).waitFor();
  }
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
