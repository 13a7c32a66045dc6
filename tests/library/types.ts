import assert from "node:assert/strict";
import { REPOSITORY } from "../support/sandbox.ts";

Deno.test("the library's derived option types accept what the release did, and refuse a wrong option", async () => {
  const args = ["check", "--quiet", "tests/library/consumer.ts"];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: REPOSITORY }).output();
  assert(success, new TextDecoder().decode(stderr));
});
