/// <reference lib="dom" />
/// <reference lib="dom.iterable" />

import { render } from "preact";
import { followLinksInPlace } from "./address.ts";
import { App } from "./app.tsx";
import { takeToken } from "./server-calls.ts";
import { listenForShortcuts } from "./shortcuts.ts";

takeToken();
followLinksInPlace();
listenForShortcuts();
render(<App />, document.getElementById("app")!);
