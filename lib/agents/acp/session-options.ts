import type { ClientContext, NewSessionResponse } from "@agentclientprotocol/sdk";

/** Gemini CLI lists its models in this earlier draft of the protocol. */
type Session = NewSessionResponse & { models?: unknown };

/** Selects the profile's model and reasoning. Throws if it cannot, since another model may cost much more. */
export async function selectOptions(
  agent: ClientContext,
  { sessionId, configOptions, models }: Session,
  { model, reasoning }: { model?: string; reasoning?: string },
): Promise<void> {
  for (const [key, category, wanted] of [["model", "model", model], ["reasoning", "thought_level", reasoning]]) {
    if (!wanted) continue;
    const option = configOptions?.find((each) => each.category === category);
    if (option?.type === "select") {
      const offered = option.options.flatMap((each) => "group" in each ? each.options : [each]);
      const value = (offered.find(({ value }) => value === wanted) ?? offered.find(({ name }) => name === wanted))
        ?.value;
      if (value === undefined) {
        const values = offered.map(({ value }) => value).join(", ");
        throw new Error(`The agent offers no ${key} ${wanted}. Set the profile's ${key} to one of: ${values}.`);
      }
      // The levels of reasoning depend on the model.
      ({ configOptions } = await agent.request("session/set_config_option", { sessionId, configId: option.id, value }));
    } else if (key === "model" && models) {
      await agent.request("session/set_model", { sessionId, modelId: wanted });
    } else {
      throw new Error(`The agent offers no choice of ${key}. Remove the profile's ${key}, or pass it in args.`);
    }
  }
}
