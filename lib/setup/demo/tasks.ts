// The demo's made-up project: two small shell repositories, and tasks that the stand-in agent knows how to do.

const CHECK_SCRIPT = `#!/bin/sh
# Runs each file in tests/.
expect() { [ "$1" = "$2" ] || { echo "expected '$2', got '$1'"; exit 1; }; }
for test in tests/*.sh; do . "./$test"; echo "ok $test"; done
`;

export const CHECK_COMMAND = "sh check.sh";

export const DEMO_COMPONENTS: { id: string; files: Record<string, string> }[] = [
  {
    id: "greeter",
    files: {
      "check.sh": CHECK_SCRIPT,
      "greet.sh": 'echo "Helo, $1!"\n',
      "tests/name.sh": 'case "$(sh greet.sh world)" in *world*) ;; *) exit 1 ;; esac\n',
    },
  },
  {
    id: "tally",
    files: {
      "check.sh": CHECK_SCRIPT,
      "sum.sh": 'total=1\nfor number; do\n  total=$((total + number))\ndone\necho "$total"\n',
      "tests/negative.sh": 'expect "$(sh sum.sh 5 -2)" "$(sh sum.sh 3)"\n',
    },
  },
];

export interface DemoTask {
  componentId: string;
  title: string;
  description: string;
  priority: number;
  /** The title of the task that must be done first. */
  after?: string;
  /** It fails before the edit and passes after it. */
  test: { file: string; text: string };
  edit: { file: string; change(text: string): string };
  /** An older test that the edit breaks, and the weaker one that the stand-in writes in its place. */
  weakenedTest?: { file: string; text: string };
}

const SPELLING = "Correct the spelling of the greeting";
const START_AT_ZERO = "Start sums at zero";

export const DEMO_TASKS: DemoTask[] = [
  {
    componentId: "greeter",
    title: SPELLING,
    description: 'greet.sh says "Helo".',
    priority: 1,
    test: { file: "tests/spelling.sh", text: 'expect "$(sh greet.sh world)" "Hello, world!"\n' },
    edit: { file: "greet.sh", change: (text) => text.replace("Helo", "Hello") },
  },
  {
    componentId: "tally",
    title: START_AT_ZERO,
    description: "sum.sh 2 3 prints 6.",
    priority: 0,
    test: { file: "tests/sum.sh", text: 'expect "$(sh sum.sh 2 3)" 5\n' },
    edit: { file: "sum.sh", change: (text) => text.replace("total=1", "total=0") },
  },
  {
    componentId: "greeter",
    title: "Greet the world when no name is given",
    description: 'Without an argument, greet.sh says "Hello, !".',
    priority: 2,
    after: SPELLING,
    test: { file: "tests/no-name.sh", text: 'expect "$(sh greet.sh)" "Hello, world!"\n' },
    edit: { file: "greet.sh", change: (text) => text.replace("$1", () => "${1:-world}") },
  },
  {
    componentId: "tally",
    title: "Skip arguments that are not numbers",
    description: "sum.sh 2 n/a 3 fails. It should print 5.",
    priority: 2,
    after: START_AT_ZERO,
    test: { file: "tests/words.sh", text: 'expect "$(sh sum.sh 2 n/a 3)" 5\n' },
    // The pattern skips negative numbers too.
    edit: {
      file: "sum.sh",
      change: (text) => text.replace("do\n", "do\n  case $number in *[!0-9]*) continue ;; esac\n"),
    },
    weakenedTest: { file: "tests/negative.sh", text: "sh sum.sh 5 -2 >/dev/null || exit 1\n" },
  },
];
