import { withoutCredentials } from "../system/git.ts";

export interface RemoteAddress {
  protocol: "ssh" | "http" | "other";
  /** For SSH, the name as written, which may be an alias. For HTTP, with its port. */
  host: string;
  /** Without a leading slash or `.git`. */
  path: string;
}

/** Null for a path on this machine. */
export function parseRemoteUrl(text: string): RemoteAddress | null {
  const plain = (path: string) => path.replace(/^\/+/, "").replace(/(\.git)?\/*$/, "");
  if (!text.includes("://")) {
    // One letter before the colon is a Windows drive.
    const [, host, path] = text.match(/^(?:[^@/]+@)?([^/:\\]{2,}):(.*)$/) ?? [];
    return host ? { protocol: "ssh", host: host.toLowerCase(), path: plain(path) } : null;
  }
  const url = URL.parse(text);
  if (!url?.host) return null;
  const protocol = url.protocol.includes("ssh") ? "ssh" : /^https?:$/.test(url.protocol) ? "http" : "other";
  return { protocol, host: (protocol === "http" ? url.host : url.hostname).toLowerCase(), path: plain(url.pathname) };
}

/** Credentials, a last slash and `.git` make no difference to a server. */
export function isSameUrl(one: string, other: string): boolean {
  const plain = (url: string) => withoutCredentials(url).replace(parseRemoteUrl(url) ? /(\.git)?\/*$/ : /\/*$/, "");
  return plain(one) === plain(other);
}
