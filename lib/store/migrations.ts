/**
 * Step N takes a store from version N to N + 1. A released step never changes: add another.
 * Each `record` column holds the whole record as JSON; the columns beside it exist to be searched.
 */
export const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE counters (project TEXT NOT NULL, name TEXT NOT NULL, value BIGINT NOT NULL, PRIMARY KEY (project, name));
  CREATE TABLE settings (project TEXT NOT NULL, name TEXT NOT NULL, record TEXT NOT NULL, PRIMARY KEY (project, name));

  CREATE TABLE items (
    seq INTEGER PRIMARY KEY,
    project TEXT NOT NULL,
    component TEXT NOT NULL,
    id TEXT NOT NULL,
    status TEXT NOT NULL,
    priority INTEGER NOT NULL,
    created_at TEXT NOT NULL,
    imported_as TEXT,
    search_text TEXT NOT NULL,
    record TEXT NOT NULL
  );
  CREATE UNIQUE INDEX items_by_id ON items (project, component, id);
  CREATE INDEX items_by_creation ON items (project, component, seq, status);
  CREATE INDEX items_by_urgency ON items (project, component, status, priority, created_at, seq);
  CREATE INDEX items_by_import ON items (project, component, imported_as) WHERE imported_as IS NOT NULL;

  CREATE TABLE item_tags (item BIGINT NOT NULL, tag TEXT NOT NULL, folded TEXT NOT NULL, PRIMARY KEY (item, tag));
  CREATE INDEX item_tags_by_tag ON item_tags (tag, item);

  CREATE TABLE item_blockers (
    item BIGINT NOT NULL,
    component TEXT NOT NULL,
    id TEXT NOT NULL,
    PRIMARY KEY (item, component, id)
  );

  CREATE TABLE status_changes (
    seq INTEGER PRIMARY KEY,
    item BIGINT NOT NULL,
    changed_at TEXT NOT NULL,
    former TEXT NOT NULL,
    status TEXT NOT NULL
  );
  CREATE INDEX status_changes_by_time ON status_changes (changed_at);

  CREATE TABLE comments (seq INTEGER PRIMARY KEY, item BIGINT NOT NULL, record TEXT NOT NULL);
  CREATE INDEX comments_by_item ON comments (item, seq);

  CREATE VIRTUAL TABLE item_search USING fts5(
    search_text, content = '', contentless_delete = 1, detail = none, tokenize = 'trigram case_sensitive 1'
  );
  CREATE VIRTUAL TABLE item_search_terms USING fts5vocab(item_search, 'instance');

  CREATE TABLE claims (
    project TEXT NOT NULL,
    component TEXT NOT NULL,
    id TEXT NOT NULL,
    token TEXT NOT NULL,
    record TEXT NOT NULL,
    PRIMARY KEY (project, component, id)
  );

  CREATE TABLE runs (
    seq INTEGER PRIMARY KEY,
    project TEXT NOT NULL,
    id TEXT NOT NULL,
    target TEXT NOT NULL,
    status TEXT NOT NULL,
    reason TEXT,
    launched INTEGER NOT NULL,
    progressed INTEGER,
    items_finished INTEGER NOT NULL,
    tokens BIGINT,
    cost_usd DOUBLE PRECISION,
    started_at TEXT NOT NULL,
    finished_at TEXT,
    record TEXT NOT NULL
  );
  CREATE INDEX runs_by_order ON runs (project, seq);
  CREATE INDEX runs_by_id ON runs (project, id);
  CREATE INDEX runs_by_status ON runs (project, status);

  CREATE TABLE run_locks (project TEXT NOT NULL, token TEXT NOT NULL, record TEXT NOT NULL, PRIMARY KEY (project, token));

  CREATE TABLE cycles (
    seq INTEGER PRIMARY KEY,
    project TEXT NOT NULL,
    run_id TEXT,
    status TEXT NOT NULL,
    record TEXT NOT NULL
  );
  CREATE INDEX cycles_by_order ON cycles (project, seq);
  CREATE INDEX cycles_by_run ON cycles (project, run_id);
  CREATE INDEX cycles_by_status ON cycles (project, status);
  `,
];
