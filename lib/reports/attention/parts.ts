// The dashboard's page loads this file too, so it imports nothing.

export interface EntryParts {
  headline: string;
  /** The lines of a comment or of output. */
  quoted: string[];
  advice: string;
  /** The command that the remedy ends with, which is shown apart so that it can be copied. */
  command?: string;
}

/** Takes an entry of the attention list apart for display. */
export function partsOf({ summary, remedy }: { summary: string; remedy: string }): EntryParts {
  const [headline, ...lines] = summary.split("\n");
  const [, advice = remedy, command] = remedy.match(/^(.*?:) ((?:dev-nexus|git) [^\n]*[^.\n])$/s) ?? [];
  // A check's output has a bar of its own.
  return { headline: headline.trim(), quoted: lines.map((line) => line.replace(/^ *│ ?/, "")), advice, command };
}
