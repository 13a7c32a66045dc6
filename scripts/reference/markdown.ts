const NOTICE = "<!-- Written by `deno task reference`. -->";

export function table(header: string[], rows: string[][]): string {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [header, header.map(() => "-"), ...rows].map(line).join("\n");
}

export function page(...blocks: (string | false | undefined)[]): string {
  return `${[NOTICE, ...blocks].filter(Boolean).join("\n\n")}\n`;
}

export const code = (text: string): string => `\`${text}\``;
