import { createHash } from "node:crypto";
import { shell, writeFiles } from "./journey.ts";

/**
 * Runs `body` while an npm registry on loopback serves version 1.0.0 of each package in `names`, and points every
 * package manager at it. Each package exports its own name.
 */
export async function withRegistry(box, names, body) {
  for (const name of names) {
    writeFiles(box, `registry/${name}/package`, {
      "package.json": { name, version: "1.0.0" },
      "index.js": `module.exports = "${name}";\n`,
    });
    await shell(box, "tar -czf package.tgz package", `registry/${name}`);
  }
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const { origin, pathname } = new URL(request.url);
    const name = pathname.split("/")[1];
    if (!names.includes(name)) return new Response("{}", { status: 404 });
    const tarball = Deno.readFileSync(box.path("registry", name, "package.tgz"));
    if (pathname.endsWith(".tgz")) return new Response(tarball);
    const dist = {
      tarball: `${origin}/${name}/-/${name}-1.0.0.tgz`,
      shasum: createHash("sha1").update(tarball).digest("hex"),
      integrity: `sha512-${createHash("sha512").update(tarball).digest("base64")}`,
    };
    const [versions, time] = [{ "1.0.0": { name, version: "1.0.0", dist } }, { "1.0.0": "2020-01-01T00:00:00.000Z" }];
    return Response.json({ name, "dist-tags": { latest: "1.0.0" }, versions, time });
  });
  const url = `http://127.0.0.1:${server.addr.port}`;
  writeFiles(box, "user", {
    ".npmrc": `registry=${url}\naudit=false\nfund=false\nupdate-notifier=false\n`,
    ".yarnrc": `registry "${url}"\ndisable-self-update-check true\n`,
    ".yarnrc.yml": `npmRegistryServer: "${url}"\nunsafeHttpWhitelist: [127.0.0.1]\nenableTelemetry: false\n`,
  });
  try {
    await body();
  } finally {
    await server.shutdown();
  }
}
