// Times a 20,000-line diff for scripts/bench/dashboard.ts, and prints the timings as JSON.

import { print } from "../../../scripts/measure.ts";
import { commitFiles, land, reviewProject } from "../../review/scenes.ts";
import { spawnDashboard } from "../../support/dashboard.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { CORE } from "../../worktrees/helpers.ts";
import { launchChromium } from "./chromium.ts";

const code = (rate) =>
  Array.from(
    { length: 10_000 },
    (_, n) => `export const price${n} = (cents: number) => round(cents * ${rate}, "up");\n`,
  )
    .join("");

/** Runs in the page. The time from a scroll until the frame after the one in which lines are at that place. */
async function timeJump(share) {
  const startedAt = performance.now();
  const frame = () => new Promise(requestAnimationFrame);
  scrollTo(0, share * document.documentElement.scrollHeight);
  while (!document.elementFromPoint(900, 400).closest(".line")) await frame();
  await frame();
  return performance.now() - startedAt;
}

const box = new Sandbox();
try {
  reviewProject(box);
  commitFiles(box, CORE, { "prices.ts": code(1.1) });
  await land(box, { "prices.ts": code(1.2) });
  await using dashboard = await spawnDashboard(box);
  await using browser = await launchChromium();
  const page = await browser.newPage();
  const [openings, jumps] = [[], []];
  for (let round = 0; round < 5; round++) {
    await page.goto(dashboard.url.replace("/?", "/review?"), { waitUntil: "commit" });
    const drawnAt = await page.waitForFunction(() => document.querySelector(".line") && performance.now());
    openings.push(await drawnAt.jsonValue());
  }
  for (let step = 1; step < 20; step++) jumps.push(await page.evaluate(timeJump, step / 20));
  print(JSON.stringify({ openings, jumps }));
} finally {
  await box.close();
}
