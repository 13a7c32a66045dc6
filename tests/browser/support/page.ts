import assert from "node:assert/strict";

export const HTML = `<img src=x onerror="window.ran=1"><script>window.ran=1</script><b>&amp;</b>`;

const faults = [];

/** Opens `url` in a new tab. Its errors, breaches of the policy and requests to elsewhere fail the running test. */
export async function openPage(context, url) {
  const { origin } = new URL(url);
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content Security|Trusted/i.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(`${origin}/`) || faults.push(request.url()));
  await page.goto(url);
  return page;
}

export const takeFaults = () => faults.splice(0);

export function test(name, body) {
  Deno.test({ name, sanitizeOps: false, sanitizeResources: false }, async () => {
    await body();
    assert.deepEqual(takeFaults(), [], "errors, breaches of the policy, and requests to elsewhere");
  });
}

/** Waits until the element's text holds each of `texts`. */
export async function shows(element, ...texts) {
  for (const hasText of texts) await element.filter({ hasText }).first().waitFor();
}

export const isGone = (element) => element.first().waitFor({ state: "detached" });

/** Asserts that `HTML` has not become markup. */
export async function isInert(page) {
  assert.deepEqual(
    await page.evaluate('[window.ran, document.querySelectorAll("#app :is(script, b, [onerror])").length]'),
    [undefined, 0],
  );
}
