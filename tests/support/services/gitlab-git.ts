import { Buffer } from "node:buffer";

/** Serves a bare repository over HTTP as the fake GitLab's project, to whoever signs in with its token. */
export function serveRepository(box, gitlab, folder) {
  gitlab.serveOther = async (request) => {
    const { pathname, search } = new URL(request.url);
    const [, project, rest] = pathname.match(/^\/(.+?)(\/info\/refs|\/git-\w+-pack)$/) ?? [];
    if (!project) return;
    const { path, formerPath } = gitlab.project;
    if ([path, formerPath, `${formerPath}.git`].includes(project)) {
      return Response.redirect(`${gitlab.origin}/${path}.git${rest}${search}`, 301);
    }
    if (project !== `${path}.git`) return new Response(null, { status: 404 });
    if (request.headers.get("authorization") !== `Basic ${btoa(`oauth2:${gitlab.token}`)}`) {
      return new Response(null, { status: 401 });
    }
    const variables = {
      ...{ GIT_PROJECT_ROOT: folder, GIT_HTTP_EXPORT_ALL: "1", REMOTE_USER: "octo", REQUEST_METHOD: request.method },
      ...{ PATH_INFO: rest, QUERY_STRING: search.slice(1), CONTENT_TYPE: request.headers.get("content-type") ?? "" },
    };
    const options = { env: { ...box.env, ...variables }, clearEnv: true, stdin: "piped", stdout: "piped" };
    const backend = new Deno.Command("git", { args: ["http-backend"], ...options }).spawn();
    await (request.body?.pipeTo(backend.stdin) ?? backend.stdin.close());
    const output = Buffer.from((await backend.output()).stdout);
    const end = output.indexOf("\r\n\r\n");
    const headers = output.toString("utf8", 0, end).split("\r\n").map((line) => line.split(": "));
    return new Response(output.subarray(end + 4), { headers });
  };
}
