/// <reference lib="dom" />
/// <reference lib="dom.iterable" />

import { render } from "preact";
import { App } from "./app.tsx";
import { followLinksInPlace } from "./address.ts";
import { takeToken } from "./server-calls.ts";
import { listenForShortcuts } from "./shortcuts.ts";

takeToken();
followLinksInPlace();
listenForShortcuts();
render(<App />, document.getElementById("app")!);
