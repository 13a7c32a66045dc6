export type Platform = typeof Deno.build.os;

export const THIS_PLATFORM: Platform = Deno.build.os;

/** What differs between systems, as plain facts. */
export interface Traits {
  /** Its usual file system takes `Core` and `core` for one name. */
  ignoresCase: boolean;
  hasFileModes: boolean;
  /** A file cannot be deleted or replaced, nor a folder moved, while any program has it open. */
  pinsOpenFiles: boolean;
  /** What npm installs as a program is a `.cmd` script, which only the shell can start. */
  usesCmdShims: boolean;
  /** The signals that ask a program to stop, with the exit code that a shell then expects. */
  stopSignals: Partial<Record<Deno.Signal, number>>;
  /** The flags that make `cp` share blocks. Null where there is no `cp`. */
  copyOnWriteFlags: string[] | null;
  /** The error number of a rename from one disk to another. */
  acrossDevicesError: number;
  /** An agent's sandbox protects a path by mounting over it, so it puts a placeholder where the path is missing. */
  sandboxUsesPlaceholders: boolean;
}

const POSIX: Traits = {
  ignoresCase: false,
  hasFileModes: true,
  pinsOpenFiles: false,
  usesCmdShims: false,
  stopSignals: { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 },
  copyOnWriteFlags: [],
  acrossDevicesError: 18,
  sandboxUsesPlaceholders: false,
};

const TRAITS: Partial<Record<Platform, Traits>> = {
  linux: { ...POSIX, copyOnWriteFlags: ["--reflink=auto"], sandboxUsesPlaceholders: true },
  darwin: { ...POSIX, ignoresCase: true, copyOnWriteFlags: ["-c"] },
  windows: {
    ignoresCase: true,
    hasFileModes: false,
    pinsOpenFiles: true,
    usesCmdShims: true,
    stopSignals: { SIGINT: 130, SIGBREAK: 130 },
    copyOnWriteFlags: null,
    acrossDevicesError: 17,
    sandboxUsesPlaceholders: false,
  },
};

export function traitsOf(platform: Platform = THIS_PLATFORM): Traits {
  return TRAITS[platform] ?? POSIX;
}
