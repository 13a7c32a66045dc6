/** The branch on which agents' work collects, away from the user's own. */
export const WORK_BRANCH = "dev-nexus/work";
