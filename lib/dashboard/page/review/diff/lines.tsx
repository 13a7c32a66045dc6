import { type ComponentChildren, Fragment, type JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { counted } from "../../words.ts";
import { RemarkEditor } from "../remark-editor.tsx";
import { placeOf, type Remarks } from "../remarks.ts";
import type { DiffFile, Row } from "./parse.ts";
import { colourRows, LONG_LINE, type Token } from "./syntax.ts";

/** How many earlier rows are coloured along with a block, so that a comment that began there is known as one. */
const LEAD_IN = 50;

interface LinesProps {
  file: DiffFile;
  from: number;
  to: number;
  /** Absent if the change cannot be sent back. */
  remarks?: Remarks;
}

export function Lines({ file, from, to, remarks }: LinesProps): JSX.Element {
  const { path, rows } = file;
  const colours = useMemo(() => colourRows(path, rows.slice(Math.max(0, from - LEAD_IN), to)), [file, from]);
  return (
    <>
      {rows.slice(from, to).map((row, index) => {
        const place = remarks && placeOf(file, row);
        const remark = place && remarks.at(place);
        const numbers = [row.oldLine, row.newLine].map((line, side) => <span key={side}>{line}</span>);
        return (
          <Fragment key={index}>
            <div class={`line ${row.kind}`}>
              {place
                ? (
                  <button
                    type="button"
                    class="gutter"
                    aria-label={`Remark on ${row.newLine ? `line ${row.newLine}` : `removed line ${row.oldLine}`}`}
                    onClick={() => remarks.start(place)}
                  >
                    {numbers}
                  </button>
                )
                : <span class="gutter">{numbers}</span>}
              <Code row={row} tokens={colours.get(row)} />
            </div>
            {remark && <RemarkEditor remark={remark} remarks={remarks} />}
          </Fragment>
        );
      })}
    </>
  );
}

function Code({ row, tokens }: { row: Row; tokens?: Token[] }): JSX.Element {
  const [isWhole, setWhole] = useState(false);
  const hidden = isWhole ? 0 : row.text.length - LONG_LINE;
  const content = useMemo(
    () => spansOf(tokens ?? [{ text: hidden > 0 ? row.text.slice(0, LONG_LINE) : row.text }], row.edited),
    [row, isWhole],
  );
  return (
    <span class="code">
      {content}
      {hidden > 0 && (
        <button type="button" class="rest" onClick={() => setWhole(true)}>
          Show {counted(hidden, "more character")}
        </button>
      )}
    </span>
  );
}

function spansOf(tokens: Token[], [from, to]: [number, number] = [0, 0]): ComponentChildren {
  let offset = 0;
  return tokens.map(({ text, scope }, index) => {
    const [start, end] = [from, to].map((at) => Math.max(0, at - offset));
    offset += text.length;
    const edited = text.slice(start, end);
    const content = edited
      ? [visible(text.slice(0, start)), <mark key="edited">{visible(edited)}</mark>, visible(text.slice(end))]
      : visible(text);
    return scope ? <span key={index} class={scope}>{content}</span> : content;
  });
}

/** Control and formatting characters could hide or reorder code, so each is shown by its number. */
export function visible(text: string): ComponentChildren {
  const parts = text.split(/((?!\t)[\p{Cc}\p{Cf}\p{Zl}\p{Zp}])/u);
  return parts.length === 1 ? text : parts.map((part, index) => {
    if (index % 2 === 0) return part;
    const number = part.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
    return <span key={index} class="control">{part === "\r" ? "CR" : `U+${number}`}</span>;
  });
}
