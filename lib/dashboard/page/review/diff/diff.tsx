import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Change } from "../../../../review/change.ts";
import { Badge, type Tone } from "../../parts/badge.tsx";
import { flagMeaning, MeaningBadge, Size } from "../../parts/change-facts.tsx";
import { Section } from "../../parts/frame.tsx";
import { Icon } from "../../parts/icon.tsx";
import { useKeys } from "../../shortcuts.ts";
import { counted, humanize } from "../../words.ts";
import type { Remarks } from "../remarks.ts";
import { Lines, visible } from "./lines.tsx";
import { inGroups, Nearby } from "./nearby.tsx";
import { type DiffFile, parseDiff } from "./parse.ts";

/** Up to this many rows are all drawn, so that the browser's search finds them. */
const SMALL_DIFF_ROWS = 1000;
const [BLOCK_ROWS, GROUP_FILES] = [50, 20];
/** Heights in pixels, as in diff.css. */
const [ROW, FILE_FRAME, LIST_ROW] = [20, 54, 30];

const STATUSES: Record<DiffFile["status"], Tone> = {
  added: "good",
  deleted: "bad",
  renamed: "busy",
  modified: "quiet",
};

interface DiffProps {
  text: string;
  change: Change;
  remarks?: Remarks;
}

export function Diff({ text, change, remarks }: DiffProps): JSX.Element {
  const files = useMemo(() => parseDiff(text), [text]);
  const isSmall = files.reduce((sum, { rows }) => sum + rows.length + 3, 0) <= SMALL_DIFF_ROWS;
  const [target, setTarget] = useState<{ index: number }>();
  const [folded, setFolded] = useState<DiffFile[]>([]);
  const root = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => root.current!.querySelector(`[data-file="${target?.index}"]`)?.scrollIntoView(), [target]);

  function step(by: 1 | -1): void {
    const sections = [...root.current!.querySelectorAll<HTMLElement>("[data-file]")];
    const offsetOf = (each: Element) =>
      each.getBoundingClientRect().top - parseFloat(getComputedStyle(each).scrollMarginTop);
    const next = by > 0
      ? sections.find((each) => offsetOf(each) > 2)
      : sections.findLast((each) => offsetOf(each) < -2);
    // The neighbour of a long file may not be drawn.
    const index = Number(next?.dataset.file ?? Number(sections.at(by > 0 ? -1 : 0)?.dataset.file) + by);
    if (files[index]) setTarget({ index });
  }
  useKeys({ n: () => step(1), p: () => step(-1) });

  const groups = inGroups([...files.entries()], GROUP_FILES);
  const flagsOf = ({ path, oldPath }: DiffFile) =>
    change.flags.filter(({ kind, files }) => kind !== "large" && (files.includes(path) || files.includes(oldPath!)));
  const listed = ([index, file]: [number, DiffFile]) => (
    <button
      key={index}
      type="button"
      class="file-row"
      onClick={() => setTarget({ index })}
    >
      <span class={`letter ${STATUSES[file.status]}`} title={humanize(file.status)}>{file.status[0]}</span>
      <FileName file={file} />
      {flagsOf(file).map(({ kind }) => (
        <span key={kind} class={`flagged ${flagMeaning(kind).tone}`} title={flagMeaning(kind).label}>
          <Icon name="flag" />
        </span>
      ))}
      {file.binary ? <span class="size aside">binary</span> : <Size of={file} />}
    </button>
  );
  const drawn = ([index, file]: [number, DiffFile]) => {
    const isFolded = folded.includes(file);
    const toggle = () => setFolded(isFolded ? folded.filter((each) => each !== file) : [...folded, file]);
    return (
      <section key={index} class="file" data-file={index} aria-label={file.path}>
        <header>
          <button type="button" aria-expanded={!isFolded} onClick={toggle}>
            <Icon name="chevron" />
            <FileName file={file} />
          </button>
          {flagsOf(file).map(({ kind }) => <MeaningBadge key={kind} of={flagMeaning(kind)} />)}
          {file.status !== "modified" && <Badge tone={STATUSES[file.status]}>{humanize(file.status)}</Badge>}
          {!file.binary && <Size of={file} />}
        </header>
        {!isFolded && <FileBody file={file} isPinned={isSmall} remarks={remarks} />}
      </section>
    );
  };

  return (
    <div class="diff" ref={root}>
      <Section
        title={counted(new Set(files.map(({ path }) => path)).size, "file")}
        aside={remarks && <span class="hint">Click a line’s number to remark on it</span>}
      >
        {files.length === 0 && <p class="card aside">There is no diff to show.</p>}
        {files.length > 1 && (
          <div class="card file-list" role="group" aria-label="Files">
            {groups.map((group, at) => (
              <Nearby
                key={at}
                estimate={group.length * LIST_ROW}
                isPinned={isSmall || at === 0}
                draw={() => group.map(listed)}
              />
            ))}
          </div>
        )}
      </Section>
      {groups.map((group, at) => (
        <Nearby
          key={at}
          estimate={group.reduce((sum, [, { rows }]) => sum + FILE_FRAME + rows.length * ROW, 0)}
          isPinned={isSmall || group.some(([index]) => index === target?.index)}
          draw={() => group.map(drawn)}
        />
      ))}
    </div>
  );
}

function FileBody({ file, isPinned, remarks }: { file: DiffFile; isPinned: boolean; remarks?: Remarks }): JSX.Element {
  return (
    <div class="file-body">
      {file.notes.length > 0 && <p class="aside">{file.notes.join(" ")}</p>}
      {inGroups(file.rows, BLOCK_ROWS).map(({ length }, at) => (
        <Nearby
          key={at}
          estimate={length * ROW}
          isPinned={isPinned}
          draw={() => <Lines file={file} from={at * BLOCK_ROWS} to={at * BLOCK_ROWS + length} remarks={remarks} />}
        />
      ))}
    </div>
  );
}

function FileName({ file: { path, oldPath } }: { file: DiffFile }): JSX.Element {
  const cut = path.lastIndexOf("/") + 1;
  return (
    <span class="file-name">
      {oldPath && <span>{visible(`${oldPath} → `)}</span>}
      <span>{visible(path.slice(0, cut))}</span>
      {visible(path.slice(cut))}
    </span>
  );
}
