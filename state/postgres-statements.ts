interface Statement {
  /** Set for a statement that the server is to prepare once and keep. */
  name?: string;
  text: string;
}

const statements = new Map<string, Statement>();

/** Numbers a statement's `?` placeholders. No statement has a question mark anywhere else. */
export function postgresStatement(sql: string): Statement {
  let statement = statements.get(sql);
  if (!statement) {
    let placeholders = 0;
    const text = sql.replaceAll('?', () => `$${++placeholders}`);
    const isKept = placeholders > 0 || text.startsWith('SELECT');
    statement = isKept ? { text, name: `s${statements.size}` } : { text };
    statements.set(sql, statement);
  }
  return statement;
}
