import { collection } from "../../lib/store/collection.ts";

/** Every row of the table `settings` by its whole name, for tests that need some record to write or to look for. */
export const settings = collection("");
