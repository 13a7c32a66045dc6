import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

interface NearbyProps {
  /** Its likely height in pixels, until it has been drawn once. */
  estimate: number;
  /** Draws it wherever it is. */
  isPinned?: boolean;
  draw(): ComponentChildren;
}

/** Draws its content only while that is on or near the screen. Otherwise an empty box keeps its place. */
export function Nearby({ estimate, isPinned = false, draw }: NearbyProps): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const [{ isNear, height }, setPlace] = useState({ isNear: false, height: estimate });
  useLayoutEffect(() => {
    const observer = new IntersectionObserver((entries) => {
      const { isIntersecting, boundingClientRect } = entries.at(-1)!;
      setPlace({ isNear: isIntersecting, height: boundingClientRect.height || estimate });
    }, { rootMargin: "600px 0px" });
    observer.observe(box.current!);
    return () => observer.disconnect();
  }, []);
  const isDrawn = isNear || isPinned;
  return <div ref={box} style={{ height: isDrawn ? "auto" : `${height}px` }}>{isDrawn && draw()}</div>;
}

export function inGroups<T>(list: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(list.length / size) }, (_, at) => list.slice(at * size, (at + 1) * size));
}
