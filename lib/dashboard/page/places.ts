/** The views, in the order of the questions that they answer. The server serves the page at each path. */
export const VIEWS = [
  { path: "/", name: "Needs you", icon: "inbox" },
  { path: "/review", name: "Review", icon: "review" },
  { path: "/now", name: "Now", icon: "pulse" },
  { path: "/board", name: "Board", icon: "board" },
  { path: "/history", name: "History", icon: "chart" },
  { path: "/worktrees", name: "Worktrees", icon: "branch" },
] as const;

export type ViewPath = typeof VIEWS[number]["path"];
