// The browser's half of scripts/bench/dashboard.ts. It prints its timings as JSON.

import { runProgram } from "../../../lib/system/processes/programs.ts";
import { sleep } from "../../../lib/system/time.ts";
import { print } from "../../../scripts/measure.ts";
import { spawnDashboard } from "../../support/dashboard.ts";
import { PROGRAM } from "../../support/sandbox.ts";
import { launchChromium } from "./chromium.ts";

/** What is drawn last in each view. */
const LAST_PART = { "/": ".tiles", "/board": ".item-card", "/history": ".run-row" };

const place = JSON.parse(Deno.args[0]);
const browser = await launchChromium();
const result = { views: {}, changes: [], scriptBytes: 0 };

/** The time at which the page first holds `selector`, by the page's own clock, which starts with the navigation. */
const timeOf = async (page, selector) =>
  (await page.waitForFunction((selector) => document.querySelector(selector) && performance.now(), selector))
    .jsonValue();

try {
  for (const [path, selector] of Object.entries(LAST_PART)) {
    result.views[path] = [];
    for (let round = 0; round < 5; round++) {
      await using dashboard = await spawnDashboard(place);
      const page = await browser.newPage();
      await page.goto(dashboard.url.replace("/?", `${path}?`), { waitUntil: "commit" });
      result.views[path].push(await timeOf(page, selector));
      await page.close();
    }
  }

  await using dashboard = await spawnDashboard(place);
  const page = await browser.newPage();
  await page.goto(dashboard.url);
  await timeOf(page, LAST_PART["/"]);
  result.scriptBytes = await page.evaluate(() =>
    performance.getEntriesByType("resource").filter(({ name }) => name.endsWith(".js"))
      .reduce((sum, { decodedBodySize }) => sum + decodedBodySize, 0)
  );
  for (let round = 0; round < 10; round++) {
    // Each change falls at another point between two polls.
    await sleep(round * 90);
    const [verb, selector] = round % 2 === 0 ? ["pause", ".need .primary"] : ["resume", ".needs:not(:has(.primary))"];
    await runProgram([...PROGRAM, "automation", verb], place);
    const changedAt = performance.now();
    await timeOf(page, selector);
    result.changes.push(performance.now() - changedAt);
  }
} finally {
  await browser.close();
}
print(JSON.stringify(result));
