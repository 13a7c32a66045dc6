/** One finding of a check such as preflight. */
export interface Check {
  name: string;
  status: "passed" | "failed";
  /** For a failure or warning: the cause, then the fix. */
  message: string;
  /** It passed, but the user should hear of it. */
  warning?: boolean;
  /** The failure has an outside cause, such as an outage, and is expected to be temporary. */
  transient?: boolean;
}

export function passed(name: string, message: string): Check {
  return { name, status: "passed", message };
}

export function warned(name: string, message: string): Check {
  return { name, status: "passed", message, warning: true };
}

export function failed(name: string, message: string): Check {
  return { name, status: "failed", message };
}
