import { reply } from "./server.ts";

const TOKEN = /\s*("(?:\\["\\nrt]|[^"\\\n])*"|>=|[=(),]|\w+)/y;

/** Enough of JQL to take a query apart as Jira would. `valuesOf(issue, field)` is a list. Text must be quoted. */
export function parseJql(jql, valuesOf, statusNamed) {
  const refuse = (message) => {
    throw reply(400, { errorMessages: [`Error in the JQL Query: ${message}`], errors: {} });
  };
  const tokens = [];
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < jql.length;) {
    tokens.push(TOKEN.exec(jql)?.[1] ?? refuse(`bad character in ${jql}`));
  }
  const take = (word) => tokens[0]?.toLowerCase() === word && tokens.shift();
  const expect = (word) => take(word) || refuse(`expected ${word} but got ${tokens[0]}`);

  function value(field) {
    if (!/^("|\d+$)/.test(tokens[0])) refuse(`${tokens[0]} is a reserved word`);
    const parsed = JSON.parse(tokens.shift());
    return field === "status" ? statusNamed(parsed) ?? refuse(`the status ${parsed} does not exist`) : parsed;
  }

  function term() {
    if (take("(")) {
      const inner = either();
      return expect(")") && inner;
    }
    const field = tokens.shift();
    const has = (wanted) => (issue) =>
      valuesOf(issue, field).some((each) => wanted.some((one) => one.toLowerCase() === each.toLowerCase()));
    if (take("is")) return expect("empty") && ((issue) => valuesOf(issue, field).length === 0);
    if (take("=")) return has([value(field)]);
    if (take(">=")) {
      const least = value(field);
      return (issue) => Date.parse(issue[field]) >= least;
    }
    const isNegated = take("not");
    expect("in") && expect("(");
    const list = [value(field)];
    while (take(",")) list.push(value(field));
    expect(")");
    return isNegated ? (issue) => valuesOf(issue, field).length > 0 && !has(list)(issue) : has(list);
  }

  const joined = (word, part, method) => () => {
    const parts = [part()];
    while (take(word)) parts.push(part());
    return (issue) => parts[method]((test) => test(issue));
  };
  const either = joined("or", joined("and", term, "every"), "some");

  const matches = either();
  expect("order") && expect("by");
  return { matches, isDescending: tokens.includes("DESC") };
}
