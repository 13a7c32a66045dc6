import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import { useWatched, Watched } from "../watched.ts";
import { clockTime } from "../words.ts";
import type { Tone } from "./badge.tsx";

export interface ChartProps {
  /** What the values are. A chart with another label is drawn anew. */
  label: string;
  times: string[];
  values: number[];
  limit?: number | null;
  tone: Tone;
  format(value: number): string;
  /** Whether only whole numbers make sense on the axis. */
  isCount: boolean;
}

const HEIGHT = 180;
const WHOLE_STEPS = Array.from({ length: 12 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();

const darkMode = matchMedia("(prefers-color-scheme: dark)");
const isDark = new Watched(darkMode.matches);
darkMode.addEventListener("change", () => isDark.value = darkMode.matches);

/** One quantity over time, and the limit that it must stay under. The caption tells the value under the pointer. */
export function Chart(props: ChartProps): JSX.Element {
  const { label, times, values, limit, format } = props;
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  const [pointedAt, setPointedAt] = useState<number | null>(null);
  const data: uPlot.AlignedData = [
    times.map((time) => Date.parse(time) / 1000),
    values,
    values.map(() => limit ?? null),
  ];

  useLayoutEffect(() => {
    const element = box.current!;
    const chart = plot.current = new uPlot(optionsFor(props, element, setPointedAt), data, element);
    const sizes = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    sizes.observe(element);
    return () => {
      sizes.disconnect();
      chart.destroy();
    };
  }, [label, useWatched(isDark)]);
  useLayoutEffect(() => plot.current!.setData(data), [JSON.stringify(data)]);

  const index = pointedAt !== null && pointedAt < values.length - 1 ? pointedAt : null;
  const last = format(values.at(-1)!);
  return (
    <figure class="chart">
      <figcaption>
        <strong>{index === null ? last : format(values[index])}</strong>
        {limit ? `of ${format(limit)} ` : ""}
        {label}
        {index !== null && `, at ${clockTime(times[index])}`}
      </figcaption>
      <div ref={box} role="img" aria-label={`Chart: from ${format(values[0])} to ${last} ${label}`} />
    </figure>
  );
}

function optionsFor(
  { tone, format, isCount }: ChartProps,
  element: HTMLElement,
  onPoint: (index: number | null) => void,
): uPlot.Options {
  const style = getComputedStyle(element);
  const colour = (name: string) => style.getPropertyValue(`--${name}`);
  const axis = { stroke: colour("muted"), font: `11px ${style.fontFamily}`, ticks: { show: false } };
  return {
    width: element.clientWidth,
    height: HEIGHT,
    padding: [10, 22, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? null)] },
    scales: { y: { range: (_, __, highest) => [0, (highest || 1) * 1.1] } },
    axes: [
      {
        ...axis,
        size: 28,
        space: 90,
        grid: { show: false },
        values: (_, ticks, __, ___, step) => timesOf(ticks, step),
      },
      {
        ...axis,
        size: 48,
        space: 36,
        grid: { stroke: colour("line"), width: 1 },
        values: (_, ticks) => ticks.map((tick) => format(tick).replace(/\.00$/, "")),
        ...isCount && { incrs: WHOLE_STEPS },
      },
    ],
    series: [
      {},
      { stroke: colour(`${tone}-solid`), fill: `${colour(`${tone}-solid`)}22`, width: 2, points: { show: false } },
      { stroke: colour("bad-solid"), dash: [5, 5], width: 1.5, points: { show: false } },
    ],
  };
}

function timesOf(ticks: number[], step: number): string[] {
  const parts: Intl.DateTimeFormatOptions = step >= 86_400 ? { month: "short", day: "numeric" } : {
    ...ticks.at(-1)! - ticks[0] > 86_400 && { weekday: "short" },
    hour: "numeric",
    minute: "2-digit",
    ...step < 60 && { second: "2-digit" },
  };
  return ticks.map((tick) => new Date(tick * 1000).toLocaleString(undefined, parts));
}
