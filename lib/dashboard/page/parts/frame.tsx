import type { ComponentChildren, JSX } from "preact";
import { hrefWith } from "../address.ts";
import type { Loaded } from "../queries.ts";
import type { Failure } from "../server-calls.ts";
import type { Tone } from "./badge.tsx";
import { Icon, type IconName } from "./icon.tsx";
import { Message } from "./text.tsx";

interface Titled {
  title: string;
  children?: ComponentChildren;
}

export function ViewHeader({ title, lead, children }: Titled & { lead: ComponentChildren }): JSX.Element {
  return (
    <header class="view-header">
      <div>
        <h1>{title}</h1>
        <p>{lead}</p>
      </div>
      {children && <div class="controls">{children}</div>}
    </header>
  );
}

export function Section({ title, aside, children }: Titled & { aside?: ComponentChildren }): JSX.Element {
  return (
    <section class="section" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

export function Empty(
  { icon, tone = "quiet", title, children }: Titled & { icon: IconName; tone?: Tone },
): JSX.Element {
  return (
    <div class="empty card">
      <span class={`emblem ${tone}`}>
        <Icon name={icon} />
      </span>
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Problem({ failure }: { failure?: Failure }): JSX.Element | null {
  if (!failure) return null;
  return (
    <p class="notice bad" role="alert">
      <Icon name="warning" />
      <span>
        <strong>{failure.error}</strong> <Message text={failure.hint} />
      </span>
    </p>
  );
}

export function Warnings({ of: { warnings = [] } }: { of: Loaded<unknown> }): JSX.Element {
  return (
    <>
      {warnings.map((warning) => (
        <p class="notice warn" key={warning}>
          <Icon name="warning" />
          <Message text={warning} />
        </p>
      ))}
    </>
  );
}

/** A placeholder for a result that is loading or has failed. */
export function Pending({ of }: { of: Loaded<unknown> }): JSX.Element {
  return of.failure ? <Problem failure={of.failure} /> : <div class="skeleton" aria-busy="true" />;
}

/** A choice that is kept in a parameter of the address. Choosing also clears the parameters in `clears`. */
export function Choice(
  { label, parameter, options, chosen, clears = [] }: {
    label: string;
    parameter: string;
    options: [value: string, name: string][];
    chosen: string;
    clears?: string[];
  },
): JSX.Element {
  const cleared = Object.fromEntries(clears.map((name) => [name, null]));
  return (
    <div class="choice" role="group" aria-label={label}>
      {options.map(([value, name]) => (
        <a key={value} href={hrefWith({ ...cleared, [parameter]: value })} aria-current={value === chosen}>{name}</a>
      ))}
    </div>
  );
}
