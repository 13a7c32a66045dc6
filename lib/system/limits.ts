import { NexusError } from "./errors.ts";

export const MB = 1024 * 1024;

export const LIMITS = {
  configBytes: 4 * MB,
  resultBytes: 4 * MB,
  importBytes: 256 * MB,
  textBytes: 1 * MB,
  titleCharacters: 1000,
  noteCharacters: 1000,
  nesting: 64,
  /** A run's log keeps this much of its start, and as much of its end. */
  logPartBytes: 10 * MB,
} as const;

export function tooLarge(what: string, maxBytes: number): NexusError {
  return new NexusError(
    "too_large",
    `${what} is larger than the limit of ${maxBytes / MB} MB.`,
    "Make it smaller, or split it.",
  );
}
