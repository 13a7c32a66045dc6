export interface TextTail {
  text: string;
  /** Whether the start is missing. The text then begins with a whole line, unless it has only one. */
  isCut: boolean;
}

/** Reads a reply of any size, and holds little more than its last `mostBytes` in memory. */
export async function readTail({ body }: Response, mostBytes: number): Promise<TextTail> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    chunks.push(chunk);
    size += chunk.length;
    while (size - chunks[0].length > mostBytes) size -= chunks.shift()!.length;
  }
  const text = await new Blob(chunks).slice(Math.max(0, size - mostBytes)).text();
  const isCut = size > mostBytes;
  // The cut may have split a line, and with it a character or a secret.
  return { text: isCut ? text.replace(/^(?:[^\n]*\n(?=[^])|\uFFFD+)/, "") : text, isCut };
}
