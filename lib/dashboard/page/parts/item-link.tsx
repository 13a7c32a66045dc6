import type { ComponentChildren, JSX } from "preact";
import { itemHref } from "../address.ts";

/** A row that opens a work item. `address` is its `COMPONENT:ID`. */
export function ItemRow(
  { address, title, children }: { address: string; title?: string | null; children?: ComponentChildren },
): JSX.Element {
  return (
    <li>
      <a class="item-row" href={itemHref(address)}>
        <span class="ref">{address}</span>
        <span class="title">{title}</span>
        {children}
      </a>
    </li>
  );
}

export function ItemLink({ address }: { address: string }): JSX.Element {
  return <a class="ref link" href={itemHref(address)}>{address}</a>;
}
