const LONGEST_LINE = 64 * 1024;

/**
 * The agent's output without the lines that are no messages, such as a banner or a request to log in. The SDK would
 * answer each with an error and drop it, although it may be the only sign of what went wrong.
 */
export function withoutStrayOutput(
  output: ReadableStream<BufferSource>,
  onStray: (line: string) => void,
): ReadableStream<Uint8Array> {
  /** Unset until the current line has a character that is not white space. */
  let isMessage: boolean | undefined;
  let stray = "";
  function endLine(): void {
    if (stray.trim()) onStray(stray);
    [isMessage, stray] = [undefined, ""];
  }
  const filter = new TransformStream<string, string>({
    transform(text, messages) {
      for (const piece of text.split(/(?<=\n)/)) {
        if (piece.trim()) isMessage ??= piece.trimStart().startsWith("{");
        if (isMessage) messages.enqueue(piece);
        else if (stray.length < LONGEST_LINE) stray += piece;
        if (piece.endsWith("\n")) endLine();
      }
    },
    flush: endLine,
  });
  return output.pipeThrough(new TextDecoderStream()).pipeThrough(filter).pipeThrough(new TextEncoderStream());
}
