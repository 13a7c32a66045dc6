import { NexusError } from "../errors.ts";
import type { Host } from "../host.ts";
import type { Platform } from "../platform.ts";
import { runProgram } from "./programs.ts";

export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  /** When it started. With the pid, this tells a process from a later one that was given the same pid. */
  birth: string;
  /** Whether its environment holds the mark that was asked for. */
  marked: boolean;
}

export interface ProcessQuery {
  pid?: number;
  mark?: string;
}

/** The living processes of this machine, or just the one with `pid`. */
export function listProcesses(host: Host, query: ProcessQuery): Promise<ProcessInfo[]> {
  if (host.platform === "linux") return listFromProc(query);
  return host.platform === "windows" ? listFromPowerShell(host, query) : listFromPs(query);
}

// Deno opens /proc only with every permission granted, so the shell reads it. `command -p` needs no PATH.
const READ_PROC = `
read -r boot </proc/sys/kernel/random/boot_id; echo "$boot"
cd /proc
[ -z "$2" ] || command -p grep -lsaF -e "$2" [0-9]*/environ
command -p cat \${1:-[0-9]*}/stat`;

async function listFromProc({ pid, mark }: ProcessQuery): Promise<ProcessInfo[]> {
  const { stdout } = await runProgram(["/bin/sh", "-c", READ_PROC, "sh", `${pid ?? ""}`, mark ?? ""], { env: {} });
  return parseProc(stdout);
}

export function parseProc(output: string): ProcessInfo[] {
  const [boot, ...lines] = output.split("\n");
  const marked = new Set(lines.filter((line) => /^\d+\/environ$/.test(line)).map((line) => parseInt(line)));
  return lines.flatMap((line) => {
    // The name in parentheses may itself hold spaces and parentheses.
    const match = line.match(/^(\d+) \(.*\) (\S.*)$/);
    if (!match) return [];
    const [pid, fields] = [Number(match[1]), match[2].split(" ")];
    if (fields[0] === "Z" || fields[0] === "X") return [];
    return { pid, parent: +fields[1], group: +fields[2], birth: `${boot}:${fields[19]}`, marked: marked.has(pid) };
  });
}

async function listFromPs({ pid, mark }: ProcessQuery): Promise<ProcessInfo[]> {
  const which = pid === undefined ? ["-A"] : ["-p", `${pid}`];
  const words = ["/bin/ps", ...which, "-wwE", "-o", "pid=,ppid=,pgid=,state=,lstart=,command="];
  return parsePs((await runProgram(words, { env: { LC_ALL: "C", TZ: "UTC" } })).stdout, mark);
}

export function parsePs(output: string, mark?: string): ProcessInfo[] {
  return output.split("\n").flatMap((line) => {
    const match = line.match(/^\s*(\d+)\s+(\d+)\s+(\d+)\s+[^Z\s]\S*\s+(\w+ \w+ +\d+ [\d:]+ \d+)(.*)$/);
    if (!match) return [];
    const [, pid, parent, group, birth, rest] = match;
    return { pid: +pid, parent: +parent, group: +group, birth, marked: !!mark && rest.includes(mark) };
  });
}

async function listFromPowerShell(host: Host, { pid }: ProcessQuery): Promise<ProcessInfo[]> {
  const script = `Get-CimInstance Win32_Process ${pid === undefined ? "" : `-Filter 'ProcessId=${pid}'`} | ` +
    `? CreationDate | % { '{0} {1} {2}' -f $_.ProcessId, $_.ParentProcessId, $_.CreationDate.ToFileTimeUtc() }`;
  const words = ["powershell", "-NoProfile", "-NonInteractive", "-Command", script];
  const { code, stdout, stderr } = await runProgram(words, { env: host.env });
  // An empty table would say that every agent is dead.
  if (code === 0) return parsePowerShell(stdout);
  const message = `PowerShell could not list the processes: ${stderr.trim()}`;
  throw new NexusError("process_list_failed", message, "See that `Get-CimInstance Win32_Process` works for this user.");
}

/**
 * Windows has no groups, and goes on naming a parent after it has ended and its id has gone to another process. So a
 * parent counts only if it is the older of the two, and an orphan's group is its former parent's id.
 */
export function parsePowerShell(output: string): ProcessInfo[] {
  const rows = [...output.matchAll(/^(\d+) (\d+) (\d+)/gm)];
  const births = new Map(rows.map(([, pid, , birth]) => [pid, BigInt(birth)]));
  return rows.map(([, pid, parent, birth]) => {
    const isOrphan = !births.has(parent) || births.get(parent)! > BigInt(birth);
    return { pid: +pid, parent: isOrphan ? 0 : +parent, group: isOrphan ? +parent : 0, birth, marked: false };
  });
}

/** Whether the process is in the group of `leader`, given that no later process has taken the leader's id. */
export function isInGroup(platform: Platform, process: ProcessInfo, leader: { pid: number; birth: string }): boolean {
  if (process.group !== leader.pid) return false;
  // On Windows, the orphan's parent may have been an earlier process with the same id.
  return platform !== "windows" || (leader.birth !== "" && BigInt(process.birth) >= BigInt(leader.birth));
}
