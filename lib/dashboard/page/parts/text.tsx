import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import { shellLine } from "../../../system/processes/shell.ts";
import { clockTime } from "../words.ts";
import { Icon } from "./icon.tsx";

/** A command line to copy. Its words are quoted, since a branch or an id may hold anything. */
export function CommandLine(props: { words: string[] } | { line: string }): JSX.Element {
  const [isCopied, setCopied] = useState(false);
  const platform = navigator.userAgent.includes("Windows") ? "windows" : "linux";
  const line = "line" in props ? props.line : shellLine(props.words, platform);
  async function copy(): Promise<void> {
    await navigator.clipboard.writeText(line);
    setCopied(true);
    setTimeout(() => setCopied(false), 1500);
  }
  return (
    <span class="command">
      <code>{line}</code>
      <button type="button" onClick={copy} aria-label={isCopied ? "Copied" : `Copy: ${line}`} title="Copy">
        <Icon name={isCopied ? "check" : "copy"} />
      </button>
    </span>
  );
}

/** One of the program's own messages, with its commands set as code and its times in the reader's zone. */
export function Message({ text }: { text: string }): JSX.Element {
  const local = text.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (time) => clockTime(time));
  const parts = local.split(/`([^`]+)`|(?<=: )(dev-nexus .+)$/);
  return <span>{parts.map((part, index) => part && index % 3 > 0 ? <code key={index}>{part}</code> : part)}</span>;
}

/** A URL from a tracker or an agent. Only an http(s) URL becomes a link. */
export function OutsideLink({ url, children }: { url: string; children?: ComponentChildren }): JSX.Element {
  if (!/^https?:\/\//i.test(url)) return <span>{url}</span>;
  return <a class="link" href={url} target="_blank" rel="noreferrer">{children ?? url}</a>;
}

/** Labelled values. Empty ones are left out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }): JSX.Element {
  return (
    <dl class="facts">
      {Object.entries(facts).filter(([, value]) => value).map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
