/** What the engines spell differently. */
export interface Dialect {
  /** An auto-incrementing primary key. */
  serial: string;
  /** Text that sorts by its bytes. */
  text: string;
  /** The indexes over text of any length. */
  textIndexes: string;
  /** An expression for the text at `path` in the JSON of the column `record`. */
  field(...path: string[]): string;
  /** A table whose column `value` has each element of the JSON array in the text `array`. */
  elements(array: string): string;
}

/** The rows of `run_items` for the stored runs that meet `condition`. */
const itemsOfRuns = ({ field, elements }: Pick<Dialect, "field" | "elements">, condition: string): string => `
    SELECT project, COALESCE(${field("componentId")}, ''), ${field("workItemId")}, seq
    FROM runs WHERE ${condition} AND ${field("workItemId")} IS NOT NULL
    UNION SELECT project, item.value ->> 'componentId', item.value ->> 'id', seq
    FROM runs, ${elements(field("progress", "workItems"))} AS item WHERE ${condition}`;

/**
 * Step N takes a store from version N to N + 1. A released step never changes. Step 2 is not released yet, so
 * a new table goes there, and into `TABLES` in transfer/copy.ts.
 * Each `record` column holds the whole record as JSON; the columns beside it exist to be searched.
 */
export const migrationsIn = ({ serial, text, textIndexes, field, elements }: Dialect): readonly string[] => [
  `
  CREATE TABLE counters (
    project ${text} NOT NULL,
    name ${text} NOT NULL,
    value BIGINT NOT NULL,
    PRIMARY KEY (project, name)
  );
  CREATE TABLE settings (
    project ${text} NOT NULL,
    name ${text} NOT NULL,
    record ${text} NOT NULL,
    PRIMARY KEY (project, name)
  );

  CREATE TABLE items (
    seq ${serial},
    project ${text} NOT NULL,
    component ${text} NOT NULL,
    id ${text} NOT NULL,
    status ${text} NOT NULL,
    priority INTEGER NOT NULL,
    created_at ${text} NOT NULL,
    imported_as ${text},
    search_text ${text} NOT NULL,
    record ${text} NOT NULL
  );
  CREATE UNIQUE INDEX items_by_id ON items (project, component, id);
  CREATE INDEX items_by_creation ON items (project, component, seq, status);
  CREATE INDEX items_by_urgency ON items (project, component, status, priority, created_at, seq);

  CREATE TABLE item_tags (item BIGINT NOT NULL, tag ${text} NOT NULL, folded ${text} NOT NULL);

  CREATE TABLE item_blockers (
    item BIGINT NOT NULL,
    component ${text} NOT NULL,
    id ${text} NOT NULL,
    PRIMARY KEY (item, component, id)
  );

  CREATE TABLE status_changes (
    seq ${serial},
    item BIGINT NOT NULL,
    changed_at ${text} NOT NULL,
    former ${text} NOT NULL,
    status ${text} NOT NULL
  );
  CREATE INDEX status_changes_by_time ON status_changes (changed_at);

  CREATE TABLE comments (seq ${serial}, item BIGINT NOT NULL, record ${text} NOT NULL);
  CREATE INDEX comments_by_item ON comments (item, seq);

  CREATE TABLE claims (
    project ${text} NOT NULL,
    component ${text} NOT NULL,
    id ${text} NOT NULL,
    token ${text} NOT NULL,
    record ${text} NOT NULL,
    PRIMARY KEY (project, component, id)
  );

  CREATE TABLE runs (
    seq ${serial},
    project ${text} NOT NULL,
    id ${text} NOT NULL,
    target ${text} NOT NULL,
    status ${text} NOT NULL,
    reason ${text},
    launched INTEGER NOT NULL,
    progressed INTEGER,
    items_finished INTEGER NOT NULL,
    tokens BIGINT,
    cost_usd DOUBLE PRECISION,
    started_at ${text} NOT NULL,
    finished_at ${text},
    record ${text} NOT NULL
  );
  CREATE INDEX runs_by_order ON runs (project, seq);
  CREATE INDEX runs_by_id ON runs (project, id);
  CREATE INDEX runs_by_status ON runs (project, status);

  CREATE TABLE run_locks (
    project ${text} NOT NULL,
    token ${text} NOT NULL,
    run_id ${text} NOT NULL,
    run_seq BIGINT NOT NULL,
    expires_at ${text} NOT NULL,
    record ${text} NOT NULL,
    PRIMARY KEY (project, token)
  );

  CREATE TABLE cycles (
    seq ${serial},
    project ${text} NOT NULL,
    run_id ${text},
    status ${text} NOT NULL,
    record ${text} NOT NULL
  );
  CREATE INDEX cycles_by_order ON cycles (project, seq);
  CREATE INDEX cycles_by_run ON cycles (project, run_id);
  CREATE INDEX cycles_by_status ON cycles (project, status);
  ${textIndexes}
  `,
  `
  -- Only a program of format 1 leaves the verdict out of a new run, so the default identifies such a program.
  ALTER TABLE runs ADD COLUMN verdict ${text} DEFAULT '';
  UPDATE runs SET verdict = ${field("evidence", "verdict")};
  CREATE INDEX runs_by_verdict ON runs (project, verdict, seq);
  CREATE INDEX runs_by_start ON runs (project, started_at);
  CREATE INDEX runs_by_end ON runs (project, (COALESCE(finished_at, started_at)));
  CREATE INDEX status_changes_by_item ON status_changes (item, seq);

  CREATE TABLE check_passes (
    project ${text} NOT NULL,
    name ${text} NOT NULL,
    component ${text} NOT NULL,
    tree ${text} NOT NULL,
    verified_at ${text} NOT NULL,
    record ${text} NOT NULL,
    PRIMARY KEY (project, name)
  );
  INSERT INTO check_passes
    SELECT project, substr(name, 16), ${field("componentId")}, ${field("tree")}, ${field("verifiedAt")}, record
    FROM settings WHERE name LIKE 'verified-merge:%';

  CREATE TABLE landings (
    seq ${serial},
    project ${text} NOT NULL,
    name ${text} NOT NULL,
    item ${text},
    run_id ${text},
    commit_id ${text} NOT NULL,
    decision_commit ${text},
    stage ${text} NOT NULL,
    record ${text} NOT NULL
  );
  CREATE UNIQUE INDEX landings_by_name ON landings (project, name);
  CREATE INDEX landings_by_item ON landings (project, item);
  CREATE INDEX landings_by_run ON landings (project, run_id);
  CREATE INDEX landings_by_commit ON landings (project, commit_id);
  CREATE INDEX landings_by_decision ON landings (project, decision_commit);
  CREATE INDEX landings_by_stage ON landings (project, stage);

  CREATE TABLE remote_status_changes (
    project ${text} NOT NULL,
    changed_at ${text} NOT NULL,
    component ${text} NOT NULL,
    id ${text} NOT NULL,
    former ${text} NOT NULL,
    PRIMARY KEY (project, changed_at, component, id)
  );
  INSERT INTO remote_status_changes
    SELECT project, ${field("at")}, ${field("componentId")}, ${field("id")}, ${field("former")}
    FROM settings WHERE name LIKE 'status-change:%';

  CREATE TABLE run_items (
    project ${text} NOT NULL,
    component ${text} NOT NULL,
    id ${text} NOT NULL,
    run_seq BIGINT NOT NULL,
    PRIMARY KEY (project, component, id, run_seq)
  );
  INSERT INTO run_items ${itemsOfRuns({ field, elements }, "TRUE")};

  CREATE TABLE attempts (
    seq ${serial},
    project ${text} NOT NULL,
    component ${text} NOT NULL,
    id ${text} NOT NULL,
    run_seq BIGINT NOT NULL,
    tally ${text} NOT NULL,
    ended_by_others INTEGER NOT NULL,
    charged INTEGER NOT NULL,
    streak ${text},
    finished_at ${text},
    record ${text} NOT NULL
  );
  CREATE INDEX attempts_by_item ON attempts (project, component, id);
  CREATE INDEX attempts_by_run ON attempts (project, run_seq);
  CREATE INDEX attempts_by_end ON attempts (project, finished_at);
  CREATE INDEX attempts_in_count ON attempts (project, component, id) WHERE tally = 'current' AND charged = 1;
  CREATE INDEX attempts_in_streak ON attempts (project, finished_at, seq) WHERE streak IS NOT NULL;

  -- A launcher of format 1 reads the old rows to finish a run that is under way.
  DELETE FROM settings
    WHERE (name LIKE 'verified-merge:%' OR name LIKE 'status-change:%') AND NOT EXISTS (SELECT 1 FROM run_locks);
  `,
];

const SQLITE_JSON: Pick<Dialect, "field" | "elements"> = {
  field: (...path) => `json_extract(record, '$.${path.join(".")}')`,
  elements: (array) => `json_each(${array})`,
};

/** The steps for SQLite. */
export const MIGRATIONS: readonly string[] = migrationsIn({
  serial: "INTEGER PRIMARY KEY",
  text: "TEXT",
  textIndexes: `
  CREATE INDEX items_by_import ON items (project, component, imported_as) WHERE imported_as IS NOT NULL;
  CREATE UNIQUE INDEX item_tags_by_item ON item_tags (item, tag);
  CREATE INDEX item_tags_by_tag ON item_tags (tag, item);
  CREATE VIRTUAL TABLE item_search USING fts5(
    search_text, content = '', contentless_delete = 1, detail = none, tokenize = 'trigram case_sensitive 1'
  );
  CREATE VIRTUAL TABLE item_search_terms USING fts5vocab(item_search, 'instance');`,
  ...SQLITE_JSON,
});

const REFUSE_OLD_PROGRAM =
  "BEGIN SELECT RAISE(ABORT, 'A newer DevNexus has upgraded this store. Start this command again with that version.'); END";

/**
 * Added to a SQLite file that is upgraded from format 1. A program of that format reads the version only when it opens
 * the file. These let it finish its run, but not start another or write records that format 2 would ignore.
 */
export const FORMAT_1_GUARDS = `
  CREATE TRIGGER version_1_run BEFORE INSERT ON runs WHEN NEW.verdict = '' ${REFUSE_OLD_PROGRAM};
  CREATE TRIGGER version_1_setting BEFORE INSERT ON settings
    WHEN NEW.name LIKE 'verified-merge:%' OR NEW.name LIKE 'status-change:%' ${REFUSE_OLD_PROGRAM};
  CREATE TRIGGER version_1_items AFTER UPDATE OF record ON runs WHEN OLD.status = 'started' AND NEW.status <> 'started'
    BEGIN INSERT OR IGNORE INTO run_items ${itemsOfRuns(SQLITE_JSON, "seq = NEW.seq")}; END;
  CREATE TRIGGER version_1_verdict AFTER UPDATE OF record ON runs
    WHEN NEW.verdict IS NOT json_extract(NEW.record, '$.evidence.verdict')
    BEGIN UPDATE runs SET verdict = json_extract(record, '$.evidence.verdict') WHERE seq = NEW.seq; END;`;
