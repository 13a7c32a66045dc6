import type { ErrorCode } from "./error-codes.ts";

/** A failure that the user can act on: the message names the cause, the hint names the fix. */
export class NexusError extends Error {
  override readonly name = "NexusError";

  constructor(readonly code: ErrorCode, message: string, readonly hint: string, options?: ErrorOptions) {
    super(message, options);
  }
}

export function usageError(message: string, hint: string): NexusError {
  return new NexusError("usage", message, hint);
}

export function throwIfStopped(signal: AbortSignal | undefined, hint: string): void {
  if (signal?.aborted) throw new NexusError("interrupted", "It was stopped.", hint);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function isDiskFull(message: string): boolean {
  return /No space left|quota exceeded|File too large|not enough space|Out of diskspace/i.test(message);
}

export function diskFull(detail: string, options?: ErrorOptions): NexusError {
  return new NexusError("disk_full", `The disk is full: ${detail}`, "Free some space and try again.", options);
}

/** Gives any thrown value a code and a hint, recognising what the operating system and Deno refuse. */
export function explain(error: unknown): NexusError {
  if (error instanceof NexusError) return error;
  const message = messageOf(error);
  const explained = (code: ErrorCode, text: string, hint: string) => new NexusError(code, text, hint, { cause: error });

  // A module that may not be read is refused with a plain TypeError.
  if (error instanceof Deno.errors.NotCapable || (error instanceof TypeError && /^Requires \w+ access/.test(message))) {
    const flag = message.match(/--allow-[a-z]+/)?.[0] ?? "the permission that it names";
    return explained("permission_missing", message, `Add ${flag} to the deno command.`);
  }
  if (isDiskFull(message)) return diskFull(message, { cause: error });
  if (error instanceof Deno.errors.PermissionDenied || /Read-only file system/i.test(message)) {
    return explained("no_access", message, "Give this user access to that path, or make it writable, and try again.");
  }
  if (/\(os error \d+\)/.test(message)) {
    return explained("file_system", message, "Check that path: it is missing, or not the expected kind of file.");
  }
  return explained("internal", message, "This is a fault in DevNexus. Run again with --debug and report the output.");
}
